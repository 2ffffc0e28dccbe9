import { sql } from 'kysely';
import { addDays, type IsoDate, monthOf } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { type Database, type Db, lock } from './database.js';

interface BarTable {
  readonly name: string;
  readonly revisions: string;
  /** With `series_id`, the primary key. */
  readonly key: 'session' | 'time';
}

export const BAR_TABLES: Record<Timeframe, BarTable> = {
  '1d': { name: 'daily_bars', revisions: 'daily_bar_revisions', key: 'session' },
  '1m': { name: 'minute_bars', revisions: 'minute_bar_revisions', key: 'time' },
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

/** One a month. A whole-market batch then fills an empty partition in key order, which packs its index. */
function partitionsFor(table: BarTable, sessions: DateRange): Partition[] {
  const partitions: Partition[] = [];
  for (let from = `${monthOf(sessions.from)}-01`; from <= sessions.to; ) {
    const until = `${monthOf(addDays(from, 31))}-01`;
    partitions.push({ name: `${table.name}_${monthOf(from).replace('-', '_')}`, from, until });
    from = until;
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
