// DuckDB encodes the file. It scans the spool through a table function, so it holds only a row group at a time.

import { type DuckDBConnection, DuckDBTableFunction } from '@duckdb/node-api';
import { present } from '../base/errors.js';
import { openDuckDb } from './duckdb.js';
import { literal, type SpoolScan, scanOf, VECTOR_ROWS } from './parquet-scan.js';
import { markAsUtc } from './parquet-utc.js';
import type { TableSpool } from './table-spool.js';

/** Cells of a row group, which DuckDB holds in memory. */
const GROUP_CELLS = 1_000_000;

/** Mid-scan, an exit would wait for DuckDB's thread for ever, as that waits for its next rows from ours. */
function killSelf(): void {
  process.kill(process.pid, 'SIGKILL');
}

interface Scan extends SpoolScan {
  readonly parts: Generator<Float64Array, undefined>;
  readonly signal: AbortSignal;
}

/** Writes one file at a time. The same rows give the same bytes. */
export class ParquetWriter {
  #scan: Scan | undefined;

  private constructor(
    private readonly connection: DuckDBConnection,
    readonly close: () => void,
  ) {
    const scan = DuckDBTableFunction.create({
      name: 'spooled',
      bindFunction: (info) => {
        for (const [name, type] of present(this.#scan).columns) info.addResultColumn(name, type);
      },
      initFunction: () => undefined,
      mainFunction: (_, output) => {
        const { fill, parts, signal } = present(this.#scan);
        signal.throwIfAborted();
        const { value: cells } = parts.next();
        if (cells) fill(output, cells);
        else output.rowCount = 0;
      },
    });
    connection.registerTableFunction(scan);
    scan.destroySync();
  }

  static async open(tempFolder: string): Promise<ParquetWriter> {
    const { connection, close } = await openDuckDb(tempFolder);
    return new ParquetWriter(connection, close);
  }

  /** @param spool Finished. */
  async write(spool: TableSpool, file: string, signal: AbortSignal): Promise<void> {
    const { columns } = spool;
    const nanotimes = columns.filter(({ type }) => type === 'nanotime').map(({ name }) => name);
    const parts = spool.read(VECTOR_ROWS);
    this.#scan = { ...scanOf(spool), parts, signal };
    process.on('exit', killSelf);
    try {
      await this.connection.run(
        `copy (select ${this.#scan.selection} from spooled()) to ${literal(file)}
         (format parquet, compression zstd, row_group_size ${Math.ceil(GROUP_CELLS / columns.length)})`,
      );
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      process.off('exit', killSelf);
      parts.return(undefined);
    }
    await markAsUtc(file, nanotimes);
  }
}
