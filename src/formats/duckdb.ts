import type { DuckDBConnection } from '@duckdb/node-api';

const SETTINGS = {
  // With one thread, the same rows give the same bytes.
  threads: '1',
  memory_limit: '200MB',
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
};

/** A DuckDB in memory, for reading and writing Parquet. What does not fit goes to `tempFolder`. */
export async function openDuckDb(
  tempFolder: string,
): Promise<{ connection: DuckDBConnection; close(): void }> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { ...SETTINGS, temp_directory: tempFolder });
  const connection = await instance.connect();
  return {
    connection,
    close(): void {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
