import { appendFile, writeFile } from 'node:fs/promises';
import { type Cell, csvLine } from '../base/csv.js';
import type { Job } from './job.js';
import { writeParquet } from './parquet.js';

export type Cells = readonly Cell[];

interface Table {
  readonly columns: readonly string[];
  readonly batches: AsyncIterable<readonly Cells[]> | Iterable<readonly Cells[]>;
}

/** Writes a table as one file, in the job's format. */
export function writeTable(job: Job, path: string, table: Table): Promise<void> {
  const { format } = job.options;
  if (format === 'parquet') return writeParquet(job, table.columns, inOneFile(path, table));
  const { columns, batches } = table;
  const keys = columns.map((column) => JSON.stringify(column));
  const jsonLine = (cells: Cells): string =>
    `{${keys.map((key, at) => `${key}:${JSON.stringify(cells[at])}`)}}\n`;
  return job.draft.add(path, async (file) => {
    await writeFile(file, format === 'csv' ? csvLine(columns) : '');
    for await (const rows of batches) {
      job.signal.throwIfAborted();
      await appendFile(file, rows.map(format === 'csv' ? csvLine : jsonLine).join(''));
    }
  });
}

async function* inOneFile(path: string, { batches }: Table): AsyncGenerator<[string, readonly Cells[]]> {
  for await (const rows of batches) yield [path, rows];
}
