import { randomUUID } from 'node:crypto';
import { symlink } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { messageOf } from '../base/errors.js';
import type { Row } from '../formats/delimited.js';
import { openDuckDb } from '../formats/duckdb.js';
import { FileError } from '../formats/file-error.js';
import { noFacts, type Sheet } from './sheet.js';

function unreadable(error: unknown): FileError {
  const cause = messageOf(error)
    .split('\n')[0]
    ?.replace(/ ?['"][^'"]*\.parquet['"]/, '');
  return new FileError(`It cannot be read as Parquet (${cause}). Get it again, or save it as CSV.`);
}

/** Only a timestamp with a zone is an instant. The others come as if they were in UTC. */
function textOf(value: unknown, isInstant: boolean): string {
  if (!(value instanceof Date)) return String(value ?? '').trim();
  const text = value.toJSON() ?? '';
  return isInstant ? text : text.slice(0, -1);
}

export async function readParquet(path: string, folder: string): Promise<Sheet> {
  const { DuckDBTypeId } = await import('@duckdb/node-api');
  // DuckDB takes a path as a pattern, and a folder such as `year=2024` as a column.
  const link = join(folder, `${randomUUID()}.parquet`);
  await symlink(resolve(path), link);
  const { connection, close } = await openDuckDb(folder);
  const result = await connection.stream('from read_parquet($1)', [link]).catch((error) => {
    close();
    throw unreadable(error);
  });
  const header = result.columnNames();
  const instants = header.map((_, column) => result.columnTypeId(column) === DuckDBTypeId.TIMESTAMP_TZ);

  async function* rows(): AsyncIterable<Row> {
    let line = 0;
    try {
      for await (const chunk of result.yieldRowsJs()) {
        for (const values of chunk)
          yield {
            line: ++line,
            cells: values.map((value, column) => textOf(value, instants[column] === true)),
          };
      }
      // A stream that breaks off ends like one that is complete.
      const counted = await connection.runAndReadAll('select count(*) from read_parquet($1)', [link]);
      if (Number(counted.value(0, 0)) !== line) throw new Error(`it breaks off after row ${line}`);
    } catch (error) {
      throw unreadable(error);
    } finally {
      close();
    }
  }
  return { format: 'Parquet', unit: 'row', header, rows: rows(), skipped: [], facts: noFacts() };
}
