import { pipeline } from 'node:stream/promises';
import { sql } from 'kysely';
import { from as copyFrom } from 'pg-copy-streams';
import type { DateRange } from '../../market/ranges.js';
import { lock, type Transaction } from '../database.js';
import { askedBefore } from '../runs/fetches.js';
import { type BarRows, encodeBars } from './copy-format.js';
import { BAR_TABLES, createPartition, keyDays, type Partition } from './tables.js';

export interface BarWrite extends BarRows {
  readonly sessions: DateRange;
  /** Epoch milliseconds. */
  readonly now: number;
}

export interface BarCounts {
  readonly added: number;
  readonly revised: number;
  readonly unchanged: number;
}

async function copy({ client }: Transaction, table: string, write: BarWrite): Promise<number> {
  const stream = client.query(copyFrom(`copy ${table} from stdin (format binary)`));
  await pipeline(encodeBars(write), stream);
  return stream.rowCount;
}

/** The fastest way. Fails if another writer has made the partition meanwhile. */
export async function buildPartition(
  tx: Transaction,
  write: BarWrite,
  partition: Partition,
): Promise<BarCounts> {
  await lock(tx.db, 'partitions', 0, true);
  const added = await createPartition(tx.db, BAR_TABLES[write.timeframe], partition, () =>
    copy(tx, partition.name, write),
  );
  return { added, revised: 0, unchanged: 0 };
}

/** Fails with a unique violation if one of the bars is already there. */
export async function appendBars(tx: Transaction, write: BarWrite): Promise<BarCounts> {
  return { added: await copy(tx, BAR_TABLES[write.timeframe].name, write), revised: 0, unchanged: 0 };
}

/**
 * Adds new bars, and moves the old version of changed ones to the revisions. The rest stay unchanged, as does a bar
 * that was asked for later than the one that would replace it.
 */
export async function mergeBars(tx: Transaction, write: BarWrite): Promise<BarCounts> {
  const layout = BAR_TABLES[write.timeframe];
  const table = sql.id(layout.name);
  const key = sql.id(layout.key);
  const days = keyDays(layout, write.sessions);
  // Lets the planner skip the other partitions.
  const matches = sql`old.series_id = new.series_id and old.${key} = new.${key}
    and old.${key} >= ${days.from}::date and old.${key} < ${days.to}::date + 1`;
  const keys = layout.key === 'time' ? sql`time, series_id, session` : sql`series_id, session`;
  const values = (row: string): ReturnType<typeof sql.join> =>
    sql.join(['open', 'high', 'low', 'close', 'volume'].map((name) => sql.id(row, name)));

  await sql`create temporary table staged (like ${table}) on commit drop`.execute(tx.db);
  const staged = await copy(tx, 'staged', write);
  // A live minute is a sliver of its partition, which the planner would scan whole until it holds millions.
  const isSliver = layout.key === 'time';

  if (isSliver) await sql`set local enable_hashjoin = off; set local enable_mergejoin = off`.execute(tx.db);
  const { rows } = await sql<{ added: number; revised: number }>`
    with differing as materialized (
      select new.*, old.series_id is null as is_new
      from staged new left join ${table} old on ${matches}
      where case when (${values('old')}) is distinct from (${values('new')})
        then old.series_id is null or not ${askedBefore(sql`new.fetch_id`, sql`old.fetch_id`, write.now)} end
    ), archived as (
      insert into ${sql.id(layout.revisions)}
      select old.*, new.fetch_id from differing new join ${table} old on ${matches} where not is_new
    ), revised as (
      update ${table} old
      set (open, high, low, close, volume, fetch_id) = (${values('new')}, new.fetch_id)
      from differing new where ${matches} and not is_new
    ), added as (
      insert into ${table} select ${keys}, ${values('new')}, fetch_id
      from differing new where is_new order by series_id, ${key}
    )
    select count(*) filter (where is_new) as added, count(*) filter (where not is_new) as revised
    from differing`.execute(tx.db);
  if (isSliver) await sql`reset enable_hashjoin; reset enable_mergejoin`.execute(tx.db);
  const { added = 0, revised = 0 } = rows[0] ?? {};
  return { added, revised, unchanged: staged - added - revised };
}
