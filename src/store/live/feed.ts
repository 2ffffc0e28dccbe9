import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import { blockSessionsFetchedSince } from '../bars/sessions.js';
import { type Db, LOCKS } from '../database.js';

/** Where a live bar stands in the order of storing: its fetch, its series and its start in epoch seconds. */
export type LivePosition = readonly [fetch: number, series: number, second: number];

interface LiveBar extends SourcedBar {
  readonly symbol: string;
  readonly position: LivePosition;
}

/** Bounds the search. What a stream fills in from further back is history, and no longer live. */
const LONGEST_FILL_DAYS = 7;

/**
 * The newest fetch that has committed, and the loads of bars that are under way. Fetches are numbered before
 * they commit, so one of those loads may yet add a lower number. No later load can.
 */
export async function fetchFrontier(db: Db): Promise<{ newest: number; loads: string[] }> {
  const { rows } = await sql<{ newest: number; loads: string[] }>`
    select (select coalesce(max(id), 0) from fetches) as newest, array(
      select virtualtransaction from pg_locks
      where locktype = 'advisory' and classid = ${LOCKS.load} and granted
        and database = (select oid from pg_database where datname = current_database())) as loads`.execute(
    db,
  );
  return present(rows[0]);
}

/** What streams stored, as traded and in the order of storing, with the versions that were corrected since. */
export async function readLiveBars(
  db: Db,
  instrumentIds: readonly number[],
  { after, through, limit, now }: { after: LivePosition; through: number; limit: number; now: number },
): Promise<LiveBar[]> {
  const [fetch, series, second] = after;
  const columns = sql`series_id, time, session, open, high, low, close, volume, fetch_id`;
  const isRecent = sql`series_id = s.id and time >= since and fetch_id >= ${fetch}`;
  const { rows } = await sql<LiveBar>`
    with streamed as materialized (
      select f.id, stored_at from fetches f join runs r on r.id = f.run_id
      where f.id between ${fetch} and ${through} and r.type = 'stream'
    ), earliest as materialized (
      select ${new Date(now)}::timestamptz - (now() - min(stored_at)) - make_interval(days => ${LONGEST_FILL_DAYS}) as since
      from streamed
    )
    select i.symbol, session as date, round(1000 * date_part('epoch', time)) as time, open, high, low, close, volume,
           o.name as source, array[fetch_id, s.id, date_part('epoch', time)] as position
    from series s
    join instruments i on i.id = s.instrument_id
    join sources o on o.id = s.source_id
    cross join earliest
    cross join lateral (
      select ${columns} from minute_rows where ${isRecent}
      union select ${columns} from minute_bar_revisions where ${isRecent}
      union select packed.*
      from ${blockSessionsFetchedSince(sql`s.id`, sql`since::date - 1`, fetch)} days, lateral (
        select ${columns} from minute_bars where ${isRecent} and session = days.session offset 0) packed
    ) bars
    where s.instrument_id = any(${instrumentIds}::int[]) and s.dataset = '1m'
      and fetch_id in (select id from streamed)
      and (fetch_id, s.id, time) > (${fetch}, ${series}, to_timestamp(${second}))
    order by fetch_id, s.id, bars.time
    limit ${limit}`.execute(db);
  return rows;
}
