import { sql } from 'kysely';
import { addDays, type IsoDate } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { type Database, type Db, lock } from './database.js';

interface BarTable {
  readonly name: string;
  readonly revisions: string;
  /** With `series_id`, the primary key. */
  readonly key: 'session' | 'time';
  readonly monthsPerPartition: number;
}

export const BAR_TABLES: Record<Timeframe, BarTable> = {
  '1d': { name: 'daily_bars', revisions: 'daily_bar_revisions', key: 'session', monthsPerPartition: 12 },
  '1m': { name: 'minute_bars', revisions: 'minute_bar_revisions', key: 'time', monthsPerPartition: 1 },
};

/** The days whose keys the bars of some sessions can have: a local day overlaps three in UTC. */
export function keyDays(table: BarTable, sessions: DateRange): DateRange {
  return table.key === 'time' ? { from: addDays(sessions.from, -1), to: addDays(sessions.to, 1) } : sessions;
}

interface Partition {
  readonly name: string;
  readonly from: IsoDate;
  readonly until: IsoDate;
}

function partitionsFor(table: BarTable, { from, to }: DateRange): Partition[] {
  const step = table.monthsPerPartition;
  const monthOf = (date: IsoDate): number => Number(date.slice(0, 4)) * 12 + Number(date.slice(5, 7)) - 1;
  const firstOf = (month: number): IsoDate =>
    `${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, '0')}-01`;
  const partitions: Partition[] = [];
  for (let month = monthOf(from) - (monthOf(from) % step); month <= monthOf(to); month += step) {
    const suffix = firstOf(month)
      .slice(0, step === 12 ? 4 : 7)
      .replace('-', '_');
    partitions.push({ name: `${table.name}_${suffix}`, from: firstOf(month), until: firstOf(month + step) });
  }
  return partitions;
}

async function missing(db: Db, partitions: readonly Partition[]): Promise<Partition[]> {
  const { rows } = await sql<{ tablename: string }>`
    select tablename from pg_tables
    where schemaname = current_schema and tablename = any(${partitions.map(({ name }) => name)})`.execute(db);
  return partitions.filter(({ name }) => !rows.some((row) => row.tablename === name));
}

export async function ensurePartitions(
  database: Database,
  table: BarTable,
  sessions: DateRange,
): Promise<void> {
  const needed = await missing(database.db, partitionsFor(table, keyDays(table, sessions)));
  if (needed.length === 0) return;
  await database.transaction(async ({ db }) => {
    await lock(db, 'partitions');
    for (const { name, from, until } of await missing(db, needed)) {
      // Unlike "create table ... partition of", attaching does not wait for readers and writers.
      await sql`
        create table ${sql.id(name)} (like ${sql.id(table.name)});
        alter table ${sql.id(table.name)} attach partition ${sql.id(name)}
          for values from (${sql.lit(from)}) to (${sql.lit(until)})`.execute(db);
    }
  });
}
