import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import type { Basis } from '../../market/adjust.js';
import type { Bar } from '../../market/bar.js';
import type { IsoDate } from '../../market/dates.js';
import type { TradedDay } from '../../market/events/price-steps.js';
import { type DateRange, type DateRanges, includes } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Dataset } from '../coverage/ledger.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';
import { packBars, unpackBars } from './packed-bars.js';
import { BAR_TABLES, keyDays } from './tables.js';

export interface StoredSeries {
  readonly id: number;
  readonly dataset: Dataset;
  readonly source: string;
  readonly basis: Basis;
  readonly omitsSpinOffs: boolean;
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
    select s.id, dataset, o.name as source, basis, omits_spin_offs as "omitsSpinOffs", fetched,
           first_bar as "firstBar", last_bar as "lastBar",
           concat_ws(':', s.id, version, date_part('epoch', attempted_at)) as stamp
    from series s join sources o on o.id = s.source_id
    where instrument_id = ${instrumentId} and carried
    order by o.rank, o.id`.execute(db);
  return rows;
}

export function storedBy(column: string, asOf: Date): RawBuilder<boolean> {
  return sql`exists (select from fetches where id = ${sql.ref(column)} and stored_at <= ${asOf})`;
}

/** A bar table as it stood at `asOf`. */
export function barsAsOf(timeframe: Timeframe, asOf: Date | undefined): RawBuilder<unknown> {
  const { name, revisions } = BAR_TABLES[timeframe];
  if (!asOf) return sql.id(name);
  return sql`(
    select *, null::int as replaced_by from ${sql.id(name)} where ${storedBy('fetch_id', asOf)}
    union all
    select * from ${sql.id(revisions)} where ${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)})`;
}

/** Whether the daily bar called `bars` was not excluded at `asOf`. */
export function isServed(asOf: Date | undefined): RawBuilder<boolean> {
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

/** Each session's first open and last close of New York's regular hours, from the first of the series that has it. */
export async function daysFromMinutes(
  db: Db,
  series: readonly StoredSeries[],
  days: DateRanges,
  asOf: Date | undefined,
): Promise<TradedDay[]> {
  if (days.length === 0) return [];
  const { rows } = await sql<TradedDay>`
    select distinct on (session) session as date, open, close, source
    from unnest(${series.map(({ id }) => id)}::int[], ${series.map(({ source }) => source)}::text[])
           with ordinality as s (id, source, rank),
         unnest(${formatMultirange(days)}::datemultirange) days,
         lateral (
           select session, (array_agg(open order by not is_regular, time))[1] as open,
                  (array_agg(close order by not is_regular, time desc))[1] as close
           from ${barsAsOf('1m', asOf)} bars,
                lateral (
                  select (time at time zone 'America/New_York')::time between '09:30' and '15:59' as is_regular) hours
           where series_id = s.id and time between lower(days) - 1 and upper(days) + 1 and days @> session
           group by session) bar
    order by session, rank`.execute(db);
  return rows;
}
