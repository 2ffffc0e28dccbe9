import { basename } from 'node:path';
import type { Batch, TableColumn } from '../formats/columns.js';
import { type Bars, firstRowFrom } from '../market/bar-columns.js';
import { addDays, dateOfDay, dayNumber, monthOf } from '../market/dates.js';
import { indicatorsOf } from '../query/bar-query.js';
import { batchOf, tableColumns } from '../query/bar-table.js';
import type { Job } from './job.js';
import { monthFolder } from './names.js';
import { ParquetFiles } from './parquet.js';
import { simulatedColumn, simulatedValues, writeTable } from './table.js';

/** The rows that `barkeep bars` prints: as one file of text, or as a Parquet file for each month of sessions. */
export async function writeBars(job: Job): Promise<void> {
  const columns: TableColumn[] = [...tableColumns(job.query), ...simulatedColumn(job)];
  if (job.options.format !== 'parquet')
    return writeTable(job, basename(job.options.out), { columns, batches: batches(job) });

  const files = new ParquetFiles(job, columns);
  const partitions = new Map<number, Partition>();
  for await (const batch of batches(job)) {
    job.signal.throwIfAborted();
    for (let start = 0; start < batch.length; ) {
      const day = batch.bars.day[start] ?? 0;
      const partition = partitions.get(day) ?? partitionOf(day);
      partitions.set(day, partition);
      const end = firstRowFrom(batch.bars, partition.nextDay);
      files.add(partition.path, batch, start, end);
      start = end;
    }
  }
  await files.addToDraft();
}

interface Partition {
  readonly path: string;
  /** The first day of the next month. */
  readonly nextDay: number;
}

function partitionOf(day: number): Partition {
  const month = monthOf(dateOfDay(day));
  return {
    path: `${monthFolder(month)}/bars.parquet`,
    nextDay: dayNumber(`${monthOf(addDays(`${month}-01`, 31))}-01`),
  };
}

async function* batches(job: Job): AsyncGenerator<Batch & { bars: Bars }> {
  for await (const chunk of job.read(indicatorsOf(job.query))) {
    const { length, values } = batchOf(chunk.member.entry.name, chunk);
    yield { bars: chunk.bars, length, values: [...values, ...simulatedValues(job)] };
  }
}
