// SQL for the questions about stored bars that the views would answer only by reading a whole series.

import { type RawBuilder, sql } from 'kysely';
import type { Timeframe } from '../../market/timeframe.js';
import { BAR_TABLES } from './tables.js';

type Sql = RawBuilder<unknown>;

/** A condition on a bar table or view that reaches the indexes. A local day overlaps three in UTC. */
export function inSessions(timeframe: Timeframe, from: Sql, to: Sql): Sql {
  const days = sql`session between ${from} and ${to}`;
  return timeframe === '1d' ? days : sql`${days} and time >= ${from} - 1 and time < ${to} + 2`;
}

/** A relation of the `session`s in which a series has a bar. One may come more than once. */
export function sessionsWithBars(
  timeframe: Timeframe,
  seriesId: Sql,
  from: Sql = sql`date '-infinity'`,
  to: Sql = sql`date 'infinity'`,
): Sql {
  const ours = sql`series_id = ${seriesId} and ${inSessions(timeframe, from, to)}`;
  if (timeframe === '1d') return sql`(select session from daily_bars where ${ours} offset 0)`;
  return sql`(
    select period as session from minute_blocks where series_id = ${seriesId} and period between ${from} and ${to}
    union all select session from minute_rows where ${ours} offset 0)`;
}

/** A series' last session with a bar up to a day, or its first from a day on. Null if there is none. */
export function nearestSession(timeframe: Timeframe, seriesId: Sql, side: 'until' | 'from', day: Sql): Sql {
  const { blocks, rows, key } = BAR_TABLES[timeframe];
  const [pick, order, compare] = (side === 'until' ? ['greatest', 'desc', '<='] : ['least', 'asc', '>=']).map(
    sql.raw,
  );
  const [from, to] = side === 'until' ? [sql`date '-infinity'`, day] : [day, sql`date 'infinity'`];
  const inRows = sql`(
    select session from ${sql.id(rows)} where series_id = ${seriesId} and ${inSessions(timeframe, from, to)}
    order by ${sql.id(key)} ${order} limit 1)`;
  if (timeframe === '1m') {
    return sql`${pick}(${inRows}, (
      select period from ${sql.id(blocks)} where series_id = ${seriesId} and period ${compare} ${day}
      order by period ${order} limit 1))`;
  }
  // The nearest block may have bars only on the other side of the day.
  const month = sql`date_trunc('month', (${day})::timestamp)::date`;
  return sql`${pick}(${inRows}, (
    select session
    from (select period from ${sql.id(blocks)} where series_id = ${seriesId} and period ${compare} ${month}
          order by period ${order} limit 2) near,
         lateral ${sessionsWithBars(timeframe, seriesId, sql`near.period`, sql`(near.period + 30)`)} days
    where session ${compare} ${day} order by session ${order} limit 1))`;
}

/** The fetch of a series' first or last bar in a session. */
export function fetchOfEdge(timeframe: Timeframe, seriesId: Sql, session: Sql, edge: 'first' | 'last'): Sql {
  const { view, key } = BAR_TABLES[timeframe];
  return sql`(
    select bar.fetch_id from (select ${session} as day offset 0) wanted, lateral (
      select fetch_id from ${sql.id(view)} where series_id = ${seriesId} and ${inSessions(timeframe, sql`day`, sql`day`)}
      order by ${sql.id(key)} ${sql.raw(edge === 'first' ? 'asc' : 'desc')} limit 1) bar)`;
}

/** A relation of a series' daily bar of one session. A plain join on the session would read all of its bars. */
export function dailyBarAt(seriesId: Sql, session: Sql): Sql {
  return sql`(select * from daily_bars where series_id = ${seriesId} and session = ${session} offset 0)`;
}

/** The sessions of a series' blocks of minutes, from a day on, that may hold a bar of a given fetch or a later one. */
export function blockSessionsFetchedSince(seriesId: Sql, from: Sql, fetchId: number): Sql {
  return sql`(
    select distinct period as session from minute_blocks
    where series_id = ${seriesId} and period >= ${from} and fetch_base + (1::int8 << fetch_width) > ${fetchId})`;
}
