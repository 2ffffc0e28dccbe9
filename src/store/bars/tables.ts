import { sql } from 'kysely';
import { addDays, type IsoDate, monthOf } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type Database, type Db, lock } from '../database.js';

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

export interface Partition {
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

/** The partition for the sessions, if they need only one and it does not exist yet. */
export async function unbuiltPartition(
  db: Db,
  table: BarTable,
  sessions: DateRange,
): Promise<Partition | undefined> {
  const needed = partitionsFor(table, keyDays(table, sessions));
  return needed.length === 1 ? (await missing(db, needed))[0] : undefined;
}

/** Makes a partition in the caller's transaction. Its index is built after `fill`, which halves the cost of a row. */
export async function createPartition<Result>(
  db: Db,
  table: BarTable,
  { name, from, until }: Partition,
  fill: () => Promise<Result>,
): Promise<Result> {
  await sql`create table ${sql.id(name)} (like ${sql.id(table.name)})`.execute(db);
  const result = await fill();
  // Unlike "create table ... partition of", attaching does not wait for readers and writers. Attachers do wait
  // for each other, so the index comes first.
  await sql`
    alter table ${sql.id(name)} add primary key (series_id, ${sql.id(table.key)});
    alter table ${sql.id(table.name)} attach partition ${sql.id(name)}
      for values from (${sql.lit(from)}) to (${sql.lit(until)})`.execute(db);
  return result;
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
    for (const partition of await missing(db, needed))
      await createPartition(db, table, partition, async () => {});
  });
}

/**
 * Lets a source's loads run side by side unless they have a month in common and one of them is `exclusive`. The same
 * month of every year shares a lock, so that no load holds more than twelve.
 */
export async function lockSessions(
  db: Db,
  source: number,
  sessions: DateRange,
  exclusive: boolean,
): Promise<void> {
  await lock(db, 'load', source, true);
  const months = partitionsFor(BAR_TABLES['1d'], sessions).map(({ from }) => Number(from.slice(5, 7)));
  for (const month of new Set(months.sort((a, b) => a - b)))
    await lock(db, 'month', 100 * source + month, !exclusive);
}
