import { open } from 'node:fs/promises';
import { csvLine } from '../base/csv.js';
import type { Batch, TableColumn } from '../formats/columns.js';
import { CSV_LINES, JSON_LINES, lineWriter, shortBatches } from '../formats/write-lines.js';
import type { Writing } from './job.js';
import { ParquetFiles } from './parquet.js';

interface Table {
  readonly columns: readonly TableColumn[];
  readonly batches: AsyncIterable<Batch>;
}

/** Sandbox data says so in a last column. */
export function simulatedColumn({ simulated }: Writing): TableColumn[] {
  return simulated ? [{ name: 'simulated', type: 'boolean' }] : [];
}

export function simulatedValues({ simulated }: Writing): boolean[] {
  return simulated ? [true] : [];
}

/** Writes a table as one file, in the job's format. */
export async function writeTable(job: Writing, path: string, { columns, batches }: Table): Promise<void> {
  const { format } = job.options;
  if (format === 'parquet') {
    const files = new ParquetFiles(job, columns);
    for await (const batch of batches) {
      job.signal.throwIfAborted();
      files.add(path, batch);
    }
    return files.addToDraft();
  }
  const spell = lineWriter(format === 'csv' ? CSV_LINES : JSON_LINES, columns);
  await job.draft.add(path, async (file) => {
    const handle = await open(file, 'w');
    try {
      if (format === 'csv') await handle.appendFile(csvLine(columns.map(({ name }) => name)));
      for await (const batch of batches) {
        job.signal.throwIfAborted();
        await handle.appendFile(
          Buffer.concat(Array.from(shortBatches(batch), (part) => Buffer.from(spell(part)))),
        );
      }
    } finally {
      await handle.close();
    }
  });
}
