// Tables other than a stock's bars: one file of text, or a Parquet file for each symbol and session or month.

import { basename } from 'node:path';
import { present } from '../base/errors.js';
import { type Batch, numbersIn, type TableColumn } from '../formats/columns.js';
import { DAY_MS, dateOfDay, monthOf } from '../market/dates.js';
import type { Writing } from './job.js';
import { caseless, monthFolder } from './names.js';
import { ParquetFiles } from './parquet.js';
import { simulatedColumn, simulatedValues, writeTable } from './table.js';

/** More would only take more of the disk: a session of quotes waits there as hundreds of megabytes. */
const MOST_WAITING = 6;

export interface NamedBatch extends Batch {
  readonly name: string;
}

export interface DatedTable {
  readonly columns: readonly TableColumn[];
  /** What one Parquet file holds of a symbol. */
  readonly span: 'session' | 'month' | 'all';
  /** A symbol after another, and each oldest first. */
  readonly batches: AsyncIterable<NamedBatch>;
}

function pathOf(name: string, span: DatedTable['span'], day: number): string {
  const stem = caseless(name).replace(':', '_');
  if (span === 'all') return `${stem}.parquet`;
  const date = dateOfDay(day);
  return `${monthFolder(monthOf(date))}/${stem}${span === 'session' ? `.${date}` : ''}.parquet`;
}

/** The runs of rows that are of one day. Only option bars have just a time, and theirs never pass midnight UTC. */
function* daysOf(
  { columns, span }: DatedTable,
  { length, values }: Batch,
): Generator<[day: number, start: number, end: number]> {
  const position = columns.findIndex(({ name }) => ['session', 'date', 'time'].includes(name));
  const when = span === 'all' ? 0 : present(values[position]);
  if (typeof when !== 'object') return yield [Number(when), 0, length];
  const [numbers, unit] = [numbersIn(when), columns[position]?.type === 'time' ? DAY_MS : 1];
  const dayAt = (row: number): number => Math.floor((numbers[row] ?? 0) / unit);
  for (let start = 0, end = 0; start < length; start = end) {
    while (end < length && dayAt(end) === dayAt(start)) end++;
    yield [dayAt(start), start, end];
  }
}

export async function writeDated(job: Writing, table: DatedTable): Promise<void> {
  const columns = [...table.columns, ...simulatedColumn(job)];
  async function* batches(): AsyncGenerator<NamedBatch> {
    for await (const batch of table.batches)
      yield { ...batch, values: [...batch.values, ...simulatedValues(job)] };
  }
  if (job.options.format !== 'parquet')
    return writeTable(job, basename(job.options.out), { columns, batches: batches() });

  const files = new ParquetFiles(job, columns);
  const begun = new Set<string>();
  let last: string | undefined;
  for await (const batch of batches()) {
    job.signal.throwIfAborted();
    for (const [day, start, end] of daysOf(table, batch)) {
      const path = pathOf(batch.name, table.span, day);
      if (path !== last) {
        if (begun.has(path)) throw new Error(`The rows of ${path} did not come together.`);
        if (begun.size % MOST_WAITING === 0) await files.addToDraft();
        begun.add(path);
        last = path;
      }
      files.add(path, batch, start, end);
    }
  }
  await files.addToDraft();
}
