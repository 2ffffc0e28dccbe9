// Where stored bars contradict the registry. Only sources that file by the ticker of the day can show that.

import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { fetchOfEdge, nearestSession, sessionsWithBars } from '../bars/sessions.js';
import type { Db } from '../database.js';

export type Scope = readonly number[] | 'all';

/** So long after a last bar, at least two sessions have passed without one. */
const STOPPED_DAYS = 5;

export function seriesIn(scope: Scope, timeframe: Timeframe = '1d'): RawBuilder<unknown> {
  return sql`(
    select s.* from series s join sources o on o.id = s.source_id and not o.files_under_current_ticker
    where dataset = ${sql.lit(timeframe)} and last_bar is not null
      and ${scope === 'all' ? sql`true` : sql`instrument_id = any(${scope}::int[])`})`;
}

interface EarlyStop {
  readonly id: number;
  readonly lastBar: IsoDate;
  /** The last day before the rename. */
  readonly eve: IsoDate;
}

/** Renames before which the old ticker was asked for to the end, and its bars stopped up to `days` short of that. */
export async function stopsBeforeRenames(db: Db, scope: Scope, days: number): Promise<EarlyStop[]> {
  const { rows } = await sql<EarlyStop>`
    select old.instrument_id as id, max(bar.session) as "lastBar", old.valid_to as eve
    from tickers old
    join tickers new on new.instrument_id = old.instrument_id and new.valid_from = old.valid_to + 1
    join ${seriesIn(scope)} s on s.instrument_id = old.instrument_id
    cross join lateral (
      select max(session) as session from daily_bars
      where series_id = s.id and session between greatest(old.valid_from, old.valid_to - ${days}::int) and old.valid_to) bar
    group by 1, 3
    having max(bar.session) < old.valid_to
       and range_agg(s.fetched) @> daterange(max(bar.session), old.valid_to, '(]')
    order by 1, 3`.execute(db);
  return rows;
}

/** Instruments whose ticker had bars before their listing date, and then none on the `days` days up to it. */
export async function listedAfterSilence(db: Db, scope: Scope, days: number): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    select i.id
    from instruments i
    join tickers t on t.instrument_id = i.id and t.valid_to is null
    join ${seriesIn(scope)} s on s.instrument_id = i.id and s.first_bar < i.listed_on
    where coalesce(t.valid_from, '-infinity') < i.listed_on - ${days}::int
    group by i.id
    having range_agg(s.fetched) @> daterange(i.listed_on - ${days}::int, i.listed_on)
       and not bool_or(exists ${sessionsWithBars('1d', sql`s.id`, sql`(i.listed_on - ${days}::int)`, sql`(i.listed_on - 1)`)})
    order by i.id`.execute(db);
  return rows.map(({ id }) => id);
}

/**
 * The weeks between two days, counted from the first, that the series `s` has covered without a bar. Any break of
 * over two weeks holds one, and finding them does not read every bar.
 */
function emptyWeeks(
  timeframe: Timeframe,
  from: RawBuilder<unknown>,
  to: RawBuilder<unknown>,
): RawBuilder<unknown> {
  return sql`(
    select week from (select ${from} + n as week from generate_series(0, ${to} - ${from} - 6, 7) n) weeks
    where s.fetched @> daterange(week, week + 7)
      and not exists ${sessionsWithBars(timeframe, sql`s.id`, sql`week`, sql`(week + 6)`)})`;
}

/** A lookup went by the bars that were stored then. Has it made again where a run's bars border on a break or stop. */
export async function doubtLookups(
  db: Db,
  scope: Scope,
  run: { id: string; timeframe: Timeframe; range: DateRange },
): Promise<void> {
  const [id, { timeframe }] = [sql`s.id`, run];
  const before = fetchOfEdge(timeframe, id, nearestSession(timeframe, id, 'until', sql`week`), 'last');
  const after = fetchOfEdge(timeframe, id, nearestSession(timeframe, id, 'from', sql`week`), 'first');
  const weeks = emptyWeeks(
    run.timeframe,
    sql`greatest(s.first_bar, ${run.range.from}::date - 14)`,
    sql`(least(s.last_bar, ${run.range.to}::date) + 14)`,
  );
  await sql`
    with checked as materialized (
      select s.* from ${seriesIn(scope, run.timeframe)} s join instruments i on i.id = s.instrument_id
      where i.history_checked_on is not null)
    update instruments set history_checked_on = null
    where id in (
      select instrument_id from checked s cross join lateral ${weeks} weeks
      where exists (select from fetches where id in (${before}, ${after}) and run_id = ${run.id}))`.execute(
    db,
  );
}

/**
 * Living US instruments whose bars begin late, stop, or break off for over a week, on days that a source
 * answered for, and not before their tickers were last looked up. That is what a rename or a reuse looks like.
 * @param inside Where to look for breaks between the first bar and the last, which reads every bar. `absent` is
 *   in those that a whole-market run found absent for some days.
 */
export async function withBrokenHistory(
  db: Db,
  scope: Scope,
  inside: 'all' | 'absent' | 'none',
  timeframe: Timeframe = '1d',
): Promise<number[]> {
  const looksInside =
    inside === 'absent' ? sql`s.swept && daterange(s.first_bar, s.last_bar)` : sql.lit(inside === 'all');
  const breaks =
    timeframe === '1m'
      ? emptyWeeks(timeframe, sql`greatest(s.first_bar, checked - 7)`, sql`s.last_bar`)
      : sql`(
          select from (
            select session, lag(session) over (order by session) as before from daily_bars where series_id = s.id
          ) steps
          where session - before > 8 and session > checked
            and (s.fetched @> daterange(before, before + 8) or s.fetched @> daterange(session - 7, session)))`;
  const { rows } = await sql<{ id: number }>`
    select distinct i.id
    from instruments i
    join ${seriesIn(scope, timeframe)} s on s.instrument_id = i.id
    cross join lateral (select coalesce(i.history_checked_on, '-infinity') as checked) since
    where i.calendar = 'XNYS' and i.status <> 'delisted'
      and (
        (s.first_bar > checked and s.fetched @> daterange(s.first_bar - 7, s.first_bar))
        or (s.last_bar >= checked and s.fetched @> daterange(s.last_bar, s.last_bar + ${STOPPED_DAYS}::int))
        or (${looksInside} and s.last_bar > checked and exists ${breaks}))
    order by i.id`.execute(db);
  return rows.map(({ id }) => id);
}

/**
 * US instruments that were never looked up, and whose bars begin after a session that a source answered for. A short
 * range has no room for the empty week that `withBrokenHistory` looks for.
 */
export async function startingAfter(
  db: Db,
  ids: readonly number[],
  timeframe: Timeframe,
  session: IsoDate,
): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    select distinct i.id from instruments i join ${seriesIn(ids, timeframe)} s on s.instrument_id = i.id
    where i.calendar = 'XNYS' and i.status <> 'delisted' and i.history_checked_on is null
      and s.first_bar > ${session} and s.fetched @> ${session}::date
    order by 1`.execute(db);
  return rows.map(({ id }) => id);
}

/** Instruments whose history begins on a listing date that has not been checked. */
export async function withUncheckedStart(db: Db, ids: readonly number[]): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    select distinct i.id from instruments i join tickers t on t.instrument_id = i.id and t.valid_from = i.listed_on
    where i.id = any(${ids}::int[]) and i.history_checked_on is null order by 1`.execute(db);
  return rows.map(({ id }) => id);
}

/**
 * The instruments whose last bar from any source is followed by a session that was fetched for the whole market.
 * It is materialized because a new database has no statistics yet, and could be planned row by row.
 */
const STOPPED = sql`
  stopped as materialized (
    select instrument_id, max(last_bar) as last_bar from ${seriesIn('all')} s
    group by instrument_id
    having max(last_bar) + 1 <@ (
             select range_agg(fetched) from series where instrument_id is null and dataset = '1d')
       and max(last_bar) < (
             select max(last_bar) from series
             where dataset = '1d'
               and last_bar <@ (select range_agg(fetched) from series where instrument_id is null and dataset = '1d')))`;

/** The signs that tickers have changed hands in what is stored of the market. */
export interface Turnover {
  /** How many instruments stop or are absent for a while, and have not been looked up since. */
  readonly stops: number;
  /** Whether one has been looked up, and is still not known by a FIGI. */
  readonly hasUnknown: boolean;
  /** Whether over a week is missing between stored days, in which anything may have happened. */
  readonly hasGap: boolean;
}

export async function marketTurnover(db: Db): Promise<Turnover> {
  const { rows } = await sql<Turnover>`
    with ${STOPPED}, absent as (
      select instrument_id, last_bar from stopped
      union select instrument_id, last_bar from ${seriesIn('all')} s where swept && daterange(first_bar, last_bar))
    select count(distinct i.id) filter (where coalesce(i.history_checked_on <= last_bar, true)) as stops,
           count(*) filter (where i.history_checked_on >= last_bar and i.figi is null) > 0 as "hasUnknown",
           exists (
             select from series, unnest(multirange(range_merge(fetched)) - fetched) gap
             where instrument_id is null and dataset = '1d' and upper(gap) - lower(gap) > 7) as "hasGap"
    from absent join instruments i on i.id = instrument_id
    where i.status <> 'delisted'`.execute(db);
  return present(rows[0]);
}

/**
 * Whom to look up in a whole market. Most bars that start late are a new listing, and
 * most that stop a delisting. So first come those that stop or break off with no list to say why, and only then
 * those that start within a week after a stop that is still unexplained, or that is of the same issuer.
 * @param fewStarts If no more than so many start, they come last: one may have left its ticker to a new listing.
 */
export async function marketSuspects(db: Db, fewStarts: number): Promise<number[]> {
  const broken = await withBrokenHistory(db, 'all', 'absent');
  const unexplained = sql`
    with ${STOPPED}, unexplained as materialized (
      select i.id, i.history_checked_on, last_bar
      from stopped join instruments i on i.id = instrument_id
      where i.confirmed_on is null or (i.confirmed_on <= last_bar and i.status <> 'delisted'))`;
  const stops = await sql<{ id: number }>`
    ${unexplained}
    select id from unexplained where coalesce(history_checked_on <= last_bar, true)
    union
    select instrument_id from ${seriesIn(broken)} s
    where fetched @> daterange(last_bar, last_bar + ${STOPPED_DAYS}::int) or swept && daterange(first_bar, last_bar)
    order by 1`.execute(db);
  if (stops.rows.length > 0) return stops.rows.map(({ id }) => id);
  const starts = await sql<{ id: number }>`
    ${unexplained}
    select distinct i.id
    from ${seriesIn('all')} s join instruments i on i.id = s.instrument_id
    where s.first_bar <@ (select range_agg(daterange(last_bar + 1, last_bar + 8)) from unexplained)
      and i.status <> 'delisted' and coalesce(i.history_checked_on < s.first_bar, true)
    order by 1`.execute(db);
  if (starts.rows.length > 0) return starts.rows.map(({ id }) => id);
  const successors = (await issuerSuccessions(db)).filter(({ isChecked }) => !isChecked);
  if (successors.length > 0) return successors.map(({ after }) => after);
  return broken.length <= fewStarts ? broken : [];
}

export interface Succession {
  readonly before: number;
  readonly after: number;
  readonly lastBar: IsoDate;
  readonly firstBar: IsoDate;
  /** The first open over the last close. */
  readonly step: number;
  /** Whether the later one has been looked up since it started. */
  readonly isChecked: boolean;
}

/** Securities that start within a week after one of their issuer and type is delisted, where either lacks a FIGI. */
export async function issuerSuccessions(db: Db): Promise<Succession[]> {
  const { rows } = await sql<Succession>`
    with lives as materialized (
      select i.id, i.cik, i.type, i.figi, i.status, i.history_checked_on,
             min(first_bar) as first_bar, max(last_bar) as last_bar, array_agg(s.id) as series
      from instruments i join ${seriesIn('all')} s on s.instrument_id = i.id
      where i.cik in (select cik from instruments where status = 'delisted') group by i.id)
    select old.id as before, new.id as after, old.last_bar as "lastBar", new.first_bar as "firstBar",
           (select avg(open) from daily_bars where series_id = any(new.series) and session = new.first_bar)
             / (select avg(close) from daily_bars where series_id = any(old.series) and session = old.last_bar) as step,
           coalesce(new.history_checked_on >= new.first_bar, false) as "isChecked"
    from lives old
    join lives new on new.cik = old.cik and new.first_bar - old.last_bar between 1 and 7
    join delistings d on d.instrument_id = old.id and d.delist_date - old.last_bar <= 7
    where new.type is not distinct from old.type and (old.figi is null or new.figi is null)
    order by new.first_bar, old.id, new.id`.execute(db);
  return rows;
}

export interface Break {
  readonly lastBar: IsoDate;
  /** The next bar or, where none `resumes`, the last day that was fetched. */
  readonly until: IsoDate;
  readonly resumes: boolean;
}

/** The stretches of over so many days without a bar, of which a week at one end was fetched. */
export async function breaksIn(db: Db, id: number, days: number): Promise<Break[]> {
  const { rows } = await sql<Break>`
    with own as (select * from ${seriesIn([id])} s union all select * from ${seriesIn([id], '1m')} s),
         asked as (select range_agg(fetched) as fetched from own)
    select session as "lastBar", until, next is not null as resumes
    from (
      select session, lead(session) over (order by session) as next
      from (
        select session from own, lateral ${sessionsWithBars('1d', sql`own.id`)} days where dataset = '1d'
        union select session from own, lateral ${sessionsWithBars('1m', sql`own.id`)} days where dataset = '1m'
      ) sessions
    ) steps, asked, coalesce(next, upper(fetched) - 1) until
    where until - session > ${days}::int
      and (fetched @> daterange(session, session + 8) or fetched @> daterange(until - 7, until))
    order by session`.execute(db);
  return rows;
}

/** Forgets the listing date of instruments that traded in the week before it, as it was some other event's. */
export async function dropFalseListingDates(db: Db, scope: Scope): Promise<void> {
  await sql`
    update instruments i set listed_on = null
    from ${seriesIn(scope)} s
    where s.instrument_id = i.id and s.first_bar < i.listed_on - 14
      and exists ${sessionsWithBars('1d', sql`s.id`, sql`(i.listed_on - 7)`, sql`(i.listed_on - 1)`)}`.execute(
    db,
  );
}
