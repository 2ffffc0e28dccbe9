import { basename } from 'node:path';
import type { Cell } from '../base/csv.js';
import { dateAt } from '../market/bar-columns.js';
import { monthOf } from '../market/dates.js';
import { indicatorsOf } from '../query/bar-query.js';
import { columnsOf, indicatorColumns, toRows } from '../query/rows.js';
import type { Job } from './job.js';
import { writeParquet } from './parquet.js';
import { type Cells, writeTable } from './table.js';

/** The rows that `barkeep bars` prints: as one file of text, or as a Parquet file for each month of sessions. */
export function writeBars(job: Job): Promise<void> {
  const columns = [...columnsOf(job.query), ...(job.simulated ? ['simulated'] : [])];
  if (job.options.format === 'parquet') return writeParquet(job, columns, partitions(job));
  return writeTable(job, basename(job.options.out), { columns, batches: batches(job) });
}

async function* partitions(job: Job): AsyncGenerator<[string, Cells[]]> {
  for await (const months of rowsByMonth(job))
    for (const [month, rows] of months) yield [`year=${month.replace('-', '/month=')}/bars.parquet`, rows];
}

async function* batches(job: Job): AsyncGenerator<Cells[]> {
  for await (const months of rowsByMonth(job)) yield [...months.values()].flat();
}

async function* rowsByMonth({ query, simulated, read }: Job): AsyncGenerator<Map<string, Cells[]>> {
  const extras = indicatorColumns(query);
  for await (const { member, bars, values } of read(indicatorsOf(query))) {
    const months = new Map<string, Cells[]>();
    for (const [position, row] of toRows(member.entry.name, bars, extras, values).entries()) {
      const cells: Cell[] = Object.values(row);
      if (simulated) cells.push(true);
      const month = monthOf(dateAt(bars, position));
      if (!months.get(month)?.push(cells)) months.set(month, [cells]);
    }
    yield months;
  }
}
