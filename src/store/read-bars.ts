import { type RawBuilder, sql } from 'kysely';
import { present } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import type { Basis, SourcedAction } from '../market/adjust.js';
import type { Bar } from '../market/bar.js';
import type { IsoDate } from '../market/dates.js';
import { type DateRange, type DateRanges, includes } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import { BAR_TABLES, keyDays } from './bar-tables.js';
import type { Db } from './database.js';
import type { Dataset } from './ledger.js';
import { packBars, unpackBars } from './packed-bars.js';

export interface StoredSeries {
  readonly id: number;
  readonly dataset: Dataset;
  readonly source: string;
  readonly basis: Basis;
  readonly fetched: DateRanges;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** Changes with every write to the series. */
  readonly stamp: string;
}

export interface SourcedBar extends Bar {
  readonly source: string;
}

/** Best source first. */
export async function seriesOf(db: Db, instrumentId: number): Promise<StoredSeries[]> {
  const { rows } = await sql<StoredSeries>`
    select s.id, dataset, o.name as source, basis, fetched, first_bar as "firstBar", last_bar as "lastBar",
           concat_ws(':', s.id, version, date_part('epoch', attempted_at)) as stamp
    from series s join sources o on o.id = s.source_id
    where instrument_id = ${instrumentId} and carried
    order by o.rank, o.id`.execute(db);
  return rows;
}

function storedBy(column: string, asOf: Date): RawBuilder<boolean> {
  return sql`exists (select from fetches where id = ${sql.ref(column)} and stored_at <= ${asOf})`;
}

/** A bar table as it stood at `asOf`. */
function barsAsOf(timeframe: Timeframe, asOf: Date | undefined): RawBuilder<unknown> {
  const { name, revisions } = BAR_TABLES[timeframe];
  if (!asOf) return sql.id(name);
  return sql`(
    select *, null::int as replaced_by from ${sql.id(name)} where ${storedBy('fetch_id', asOf)}
    union all
    select * from ${sql.id(revisions)} where ${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)})`;
}

/** Whether the daily bar called `bars` was not excluded at `asOf`. */
function isServed(asOf: Date | undefined): RawBuilder<boolean> {
  const inForce = asOf
    ? sql`excluded_at <= ${asOf} and coalesce(restored_at > ${asOf}, true)`
    : sql`restored_at is null`;
  return sql`not exists (
    select from bar_exclusions x
    where (x.series_id, x.session) = (bars.series_id, bars.session) and coalesce(x.fetch_id = bars.fetch_id, true)
      and ${inForce})`;
}

/** Traded bars in ascending order, each session from the first of the series that has it. */
export async function readBars(
  db: Db,
  series: readonly StoredSeries[],
  query: {
    timeframe: Timeframe;
    range: DateRange;
    asOf: Date | undefined;
    withExcluded: boolean;
  },
): Promise<SourcedBar[]> {
  const { timeframe, range, asOf, withExcluded } = query;
  const table = BAR_TABLES[timeframe];
  const key = sql.id(table.key);
  const days = keyDays(table, range);
  const isIntraday = timeframe !== '1d';
  const { rows } = await sql<{ bars: string | null }>`
    select ${packBars(isIntraday)} as bars
    from ${barsAsOf(timeframe, asOf)} bars
    where series_id = any(${series.map(({ id }) => id)}::int[]) and session between ${range.from} and ${range.to}
      and ${key} >= ${days.from}::date and ${key} < ${days.to}::date + 1
      and ${withExcluded || isIntraday ? sql`true` : isServed(asOf)}`.execute(db);
  const sources = new Map(series.map(({ id, source }) => [id, source]));
  const bars = unpackBars(rows[0]?.bars ?? null, isIntraday, (id) => present(sources.get(id)));
  return series.length > 1 ? bestOfEachSession(bars, series, timeframe) : bars;
}

function bestOfEachSession(
  bars: SourcedBar[],
  series: readonly StoredSeries[],
  timeframe: Timeframe,
): SourcedBar[] {
  return [...groupBy(bars, ({ date }) => date)].flatMap(([session, offered]) => {
    const having = series.filter(({ source }) => offered.some((bar) => bar.source === source));
    // A stream may have left a session half done, whereas a source that covers it has it whole.
    const whole = timeframe === '1d' ? undefined : having.find(({ fetched }) => includes(fetched, session));
    const { source } = present(whole ?? having[0]);
    return offered.filter((bar) => bar.source === source);
  });
}

/** Every source's splits and dividends after a day, best source first, and the newest of its reports first. */
export async function readActions(
  db: Db,
  instrumentId: number,
  after: IsoDate,
  asOf: Date | undefined,
): Promise<SourcedAction[]> {
  const standing = asOf
    ? sql`${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)}`
    : sql`replaced_by is null`;
  const { rows } = await sql<SourcedAction>`
    select kind, ex_date as "exDate", value, currency, o.name as source
    from corporate_actions a
    join series s on s.id = a.series_id
    join sources o on o.id = s.source_id
    where instrument_id = ${instrumentId} and ex_date > ${after} and ${standing}
    order by o.rank, o.id, fetch_id desc, ex_date`.execute(db);
  return rows;
}

export interface Close {
  readonly date: IsoDate;
  readonly close: number;
}

/**
 * The last traded close before each of some ascending dates, and no earlier than `since`. Where there is no daily
 * bar it is the last minute's, of New York's regular hours.
 */
export async function closesBefore(
  db: Db,
  series: readonly StoredSeries[],
  dates: readonly IsoDate[],
  since: IsoDate,
  asOf: Date | undefined,
): Promise<Map<IsoDate, Close>> {
  const ids = (dataset: Dataset): RawBuilder<unknown> =>
    sql`unnest(${series.filter((each) => each.dataset === dataset).map(({ id }) => id)}::int[])
      with ordinality as source (id, rank)`;
  const { rows } = await sql<Close & { before: IsoDate }>`
    select distinct on (before) before, session as date, close
    from unnest(${dates}::date[]) before, lateral (
      select bar.*, 1 as grain, rank from ${ids('1d')}, lateral (
        select session, close from ${barsAsOf('1d', asOf)} bars
        where series_id = source.id and session < before and session between ${since} and ${dates.at(-1)}
          and ${isServed(asOf)}
        order by session desc limit 1) bar
      union all
      select bar.*, 2, rank from ${ids('1m')}, lateral (
        select session, close from ${barsAsOf('1m', asOf)} bars
        where series_id = source.id and time < before + 1 and session < before
          and time between ${since}::date - 1 and ${dates.at(-1)}::date + 1
          and (time at time zone 'America/New_York')::time < '16:00'
        order by time desc limit 1) bar
    ) candidates
    order by before, session desc, grain, rank`.execute(db);
  return new Map(rows.map((row) => [row.before, row]));
}
