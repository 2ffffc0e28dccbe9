// Stored minute bars, summed up by session, so that checking them does not mean reading them.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Bar } from '../../market/bar.js';
import type { NyseCalendar } from '../../market/calendar.js';
import { addDays, type IsoDate, MINUTE_MS } from '../../market/dates.js';
import { type DateRange, type DateRanges, hull } from '../../market/ranges.js';
import { packBars, unpackBars } from '../bars/packed-bars.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';
import type { Window } from './inspection.js';

export interface MinuteSeries extends DateRange {
  readonly id: number;
  readonly instrumentId: number;
  readonly source: string;
  readonly imported: boolean;
  readonly carried: boolean;
  readonly fetched: DateRanges;
  readonly failed: DateRanges;
  /** The days on which its source's replies for the whole market lacked it. */
  readonly swept: DateRanges;
  /** The days on which some source's minutes have failed a review. */
  readonly withdrawn: DateRanges;
  /** The days for which some source's daily bars are final, with a bar or without. */
  readonly dailySettled: DateRanges;
  /** The days of acknowledged findings of missing minutes. */
  readonly accepted: DateRanges;
}

/** The traded minute series of US listings that were asked for days of the windows, best source first. */
export async function readMinuteSeries(db: Db, windows: readonly Window[]): Promise<MinuteSeries[]> {
  const { rows } = await sql<MinuteSeries>`
    select s.id, s.instrument_id as "instrumentId", o.name as source, o.imported, s.carried, s.fetched, s.failed,
           s.swept, w.first_day as from, w.last_day as to,
           (select range_agg(withdrawn) from series where instrument_id = s.instrument_id and dataset = '1m') as withdrawn,
           (select coalesce(range_agg(settled), '{}') from series
            where instrument_id = s.instrument_id and dataset = '1d' and carried) as "dailySettled",
           (select coalesce(range_agg(daterange(first_day, last_day, '[]')), '{}') from findings
            where instrument_id = s.instrument_id and status = 'acknowledged' and check_type = 'missing_minutes'
           ) as accepted
    from unnest(
      ${windows.map(({ instrumentId }) => instrumentId)}::int[],
      ${windows.map(({ from }) => from)}::date[],
      ${windows.map(({ to }) => to)}::date[]) w (instrument_id, first_day, last_day)
    join series s on s.instrument_id = w.instrument_id and s.dataset = '1m'
    join sources o on o.id = s.source_id and o.basis = 'raw'
    join instruments i on i.id = s.instrument_id and i.calendar = 'XNYS'
    where (s.fetched + s.failed) && daterange(w.first_day, w.last_day, '[]')
    order by s.instrument_id, o.rank, o.id`.execute(db);
  return rows;
}

/** For each instrument with minutes in the range, the days that have changed since the last check, or have failed. */
export async function unreviewedMinutes(
  db: Db,
  ids: readonly number[] | 'all',
  range: DateRange,
): Promise<Window[]> {
  const { rows } = await sql<Window>`
    select instrument_id as "instrumentId", lower(days) as from, upper(days) - 1 as to
    from (
      select instrument_id, range_merge(
               range_agg(coalesce(multirange(unchecked), '{}') + case when dataset = '1m' then failed else '{}' end)
               * ${formatMultirange([range])}::datemultirange) as days
      from series
      where dataset in ('1d', '1m') and ${ids === 'all' ? sql`instrument_id is not null` : sql`instrument_id = any(${ids}::int[])`}
      group by instrument_id having bool_or(dataset = '1m')) changed
    where not isempty(days)`.execute(db);
  return rows;
}

type Prices = Pick<Bar, 'open' | 'high' | 'low' | 'close' | 'volume'>;

export interface MinuteSession {
  readonly date: IsoDate;
  /** Epoch milliseconds. */
  readonly opensAt: number;
  /** Of its regular hours, in minutes. */
  readonly length: number;
  /** The minutes of those that have a bar, in ascending order. The opening minute is 0. */
  readonly traded: readonly number[];
  /** What the bars of regular hours add up to. */
  readonly regular: Prices | null;
  /** With extended hours. */
  readonly whole: Pick<Prices, 'high' | 'low' | 'volume'> | null;
  /** From the best source that has one as traded. */
  readonly daily: (Prices & { readonly isExcluded: boolean }) | null;
}

export interface SessionKey {
  readonly series: Pick<MinuteSeries, 'id' | 'instrumentId'>;
  readonly date: IsoDate;
}

function parseMinutes(packed: Buffer | null): number[] {
  if (!packed) return [];
  return Array.from({ length: packed.length / 2 }, (_, at) => packed.readInt16BE(2 * at)).sort(
    (a, b) => a - b,
  );
}

/** In the order of the keys. */
export async function readMinuteSessions(
  db: Db,
  calendar: NyseCalendar,
  keys: readonly SessionKey[],
): Promise<MinuteSession[]> {
  const dates = [...new Set(keys.map(({ date }) => date))];
  const all = hull(dates.map((date) => ({ from: date, to: date })));
  if (!all) return [];
  const hours = new Map(dates.map((date) => [date, calendar.hours(date)]));
  // The constant bounds let the planner leave out the other months.
  const ofSeries = sql`series_id = k.series_id and time >= ${addDays(all.from, -1)}::date and time < ${addDays(all.to, 2)}::date`;
  const isRegular = sql`time >= opens_at and time < closes_at`;
  const { rows } = await sql<Pick<MinuteSession, 'regular' | 'whole' | 'daily'> & { traded: Buffer | null }>`
    select m.traded, to_json(daily) as daily,
           case when m.traded is not null then json_build_object(
             'open', (select open from minute_bars where ${ofSeries} and ${isRegular} order by time limit 1),
             'close', (select close from minute_bars where ${ofSeries} and ${isRegular} order by time desc limit 1),
             'high', m.high, 'low', m.low, 'volume', m.volume) end as regular,
           case when m.whole_high is not null then
             json_build_object('high', m.whole_high, 'low', m.whole_low, 'volume', m.whole_volume) end as whole
    from unnest(
      ${keys.map(({ series }) => series.id)}::int[],
      ${keys.map(({ series }) => series.instrumentId)}::int[],
      ${keys.map(({ date }) => date)}::date[]) with ordinality k (series_id, instrument_id, date, position)
    join unnest(
      ${dates}::date[],
      ${[...hours.values()].map(({ open }) => new Date(open))}::timestamptz[],
      ${[...hours.values()].map(({ close }) => new Date(close))}::timestamptz[]) h (date, opens_at, closes_at) using (date)
    cross join lateral (
      select string_agg(int2send(floor((date_part('epoch', time) - date_part('epoch', opens_at)) / 60)::int2), '')
               filter (where ${isRegular}) as traded,
             max(high) filter (where ${isRegular}) as high, min(low) filter (where ${isRegular}) as low,
             sum(volume) filter (where ${isRegular}) as volume,
             max(high) as whole_high, min(low) as whole_low, sum(volume) as whole_volume
      from minute_bars
      where ${ofSeries} and time >= opens_at - interval '9:30' and time < opens_at + interval '14:30') m
    left join lateral (
      select b.open, b.high, b.low, b.close, b.volume, exists (
               select from bar_exclusions x
               where (x.series_id, x.session) = (b.series_id, b.session) and x.restored_at is null
                 and coalesce(x.fetch_id = b.fetch_id, true)) as "isExcluded"
      from series s
      join sources o on o.id = s.source_id and o.basis = 'raw'
      cross join lateral (
        select * from daily_bars
        where series_id = s.id and session = k.date and session between ${all.from} and ${all.to} limit 1) b
      where s.instrument_id = k.instrument_id and s.dataset = '1d'
      order by "isExcluded", o.rank, o.id limit 1) daily on true
    order by position`.execute(db);
  return rows.map(({ traded, ...sums }, position) => {
    const { date } = present(keys[position]);
    const { open, close } = present(hours.get(date));
    return { date, opensAt: open, length: (close - open) / MINUTE_MS, traded: parseMinutes(traded), ...sums };
  });
}

/** In ascending order, with extended hours. */
export async function readSessionMinutes(db: Db, { series, date }: SessionKey): Promise<Bar[]> {
  const { rows } = await sql<{ packed: string | null }>`
    select ${packBars(true)} as packed from minute_bars
    where series_id = ${series.id} and session = ${date} and time >= ${date}::date and time < ${date}::date + 2`.execute(
    db,
  );
  return unpackBars(rows[0]?.packed ?? null, true, () => '');
}

export interface CoverageChange {
  readonly seriesId: number;
  /** Days that are wanted again, and that a read takes from a source that covers them, if one does. */
  readonly withdrawn: DateRanges;
  readonly reason: string | null;
  /** Failed days on which there turns out to be nothing to fetch. */
  readonly granted: DateRanges;
}

export async function changeCoverage(db: Db, changes: readonly CoverageChange[]): Promise<void> {
  if (changes.length === 0) return;
  const ids = changes.map(({ seriesId }) => seriesId);
  // Rows are locked in the order in which loads lock them.
  await sql`
    with held as materialized (
      select id from series where id = any(${ids}::int[]) order by source_id, instrument_id for no key update)
    update series s set
      fetched = fetched + granted - c.withdrawn, settled = settled + granted - c.withdrawn,
      failed = failed - granted + c.withdrawn, withdrawn = s.withdrawn + c.withdrawn,
      error = case when not isempty(failed - granted + c.withdrawn) then coalesce(reason, error) end,
      version = version + 1
    from held join unnest(
      ${ids}::int[],
      ${changes.map(({ withdrawn }) => formatMultirange(withdrawn))}::datemultirange[],
      ${changes.map(({ granted }) => formatMultirange(granted))}::datemultirange[],
      ${changes.map(({ reason }) => reason)}::text[]) c (id, withdrawn, granted, reason) using (id)
    where s.id = held.id`.execute(db);
}
