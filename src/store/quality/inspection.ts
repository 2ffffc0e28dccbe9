import { type RawBuilder, sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import type { Basis } from '../../market/adjust.js';
import type { CalendarName } from '../../market/calendar.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { isChecked } from '../sources/sources.js';

/** The days of an instrument to read. */
export interface Window extends DateRange {
  readonly instrumentId: number;
}

type ByInstrument<Row> = Map<number, Row[]>;

function byInstrument<Row extends { instrumentId: number }>(rows: readonly Row[]): ByInstrument<Row> {
  return groupBy(rows, ({ instrumentId }) => instrumentId);
}

function table(windows: readonly Window[]): RawBuilder<unknown> {
  return sql`unnest(
    ${windows.map(({ instrumentId }) => instrumentId)}::int[],
    ${windows.map(({ from }) => from)}::date[],
    ${windows.map(({ to }) => to)}::date[]) w (instrument_id, first_day, last_day)`;
}

export interface InspectedSeries {
  readonly instrumentId: number;
  readonly seriesId: number;
  readonly source: string;
  readonly basis: Basis;
  readonly dataset: '1d' | 'actions';
  readonly fetched: DateRanges;
  readonly failed: DateRanges;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** The sessions whose bars are passed over. */
  readonly excluded: readonly IsoDate[];
}

/** The series of daily bars and of actions, best source first. */
export async function readSeries(db: Db, windows: readonly Window[]): Promise<ByInstrument<InspectedSeries>> {
  const { rows } = await sql<InspectedSeries>`
    select s.instrument_id as "instrumentId", s.id as "seriesId", o.name as source, o.basis, s.dataset, s.failed,
           s.fetched, s.first_bar as "firstBar", s.last_bar as "lastBar",
           array(
             select x.session::text from bar_exclusions x
             where x.series_id = s.id and x.restored_at is null and (x.fetch_id is null or x.fetch_id = (
               select fetch_id from daily_bars b where (b.series_id, b.session) = (x.series_id, x.session)))
           ) as excluded
    from ${table(windows)}
    join series s using (instrument_id)
    join sources o on o.id = s.source_id and ${isChecked('w.instrument_id')}
    where s.dataset in ('1d', 'actions')
    order by o.rank, o.id`.execute(db);
  return byInstrument(rows);
}

export interface Reject {
  readonly dataset: '1d' | 'actions';
  readonly date: IsoDate;
  readonly source: string;
  readonly reason: string;
}

/** The latest quarantined row of each day, oldest day first. One without a date takes that of its fetch. */
export async function readRejects(db: Db, windows: readonly Window[]): Promise<ByInstrument<Reject>> {
  const { rows } = await sql<Reject & { instrumentId: number }>`
    select distinct on (date, instrument_id, dataset)
           instrument_id as "instrumentId", dataset, date, o.name as source, reason
    from ${table(windows)}
    join quarantine q using (instrument_id)
    join fetches f on f.id = q.fetch_id
    join sources o on o.id = f.source_id and ${isChecked('w.instrument_id')}
    cross join coalesce(q.session, f.stored_at::date) date
    where date between first_day and last_day
      and (dataset = 'actions' or (dataset = '1d' and q.session is not null))
      and (q.session is not null or exists (
        select from series s
        where (s.instrument_id, s.source_id, s.dataset) = (q.instrument_id, o.id, q.dataset)
          and not isempty(s.failed)))
    order by date, instrument_id, dataset, q.id desc`.execute(db);
  return byInstrument(rows);
}

/** How the median instrument moved on a day, in natural logarithms. */
export interface MarketDay {
  readonly calendar: CalendarName;
  readonly date: IsoDate;
  /** From the lower of its open and close down to its low. */
  readonly dip: number;
  /** From the higher of them up to its high. */
  readonly peak: number;
  /** From its low to its high. */
  readonly range: number;
}

const SAMPLE = { most: 100, least: 5 };

/** Leaves out a day that too few instruments have. */
export async function readMarketDays(
  db: Db,
  days: readonly Pick<MarketDay, 'calendar' | 'date'>[],
): Promise<MarketDay[]> {
  if (days.length === 0) return [];
  const median = (ratio: string): RawBuilder<number> =>
    sql`percentile_cont(0.5) within group (order by ln(${sql.raw(ratio)}))`;
  const { rows } = await sql<MarketDay>`
    select d.calendar, d.date, ${median('least(open, close) / low')} as dip,
           ${median('high / greatest(open, close)')} as peak, ${median('high / low')} as range
    from (
      select distinct * from unnest(
        ${days.map(({ calendar }) => calendar)}::text[], ${days.map(({ date }) => date)}::date[])
    ) d (calendar, date)
    cross join lateral (
      select distinct on (s.instrument_id) s.id
      from series s
      join instruments i on i.id = s.instrument_id and i.calendar = d.calendar
      where s.dataset = '1d' and d.date between s.first_bar and s.last_bar
      order by s.instrument_id, s.source_id
      limit ${SAMPLE.most}) sample
    cross join lateral (
      select * from daily_bars where series_id = sample.id and session = d.date limit 1) bar
    group by d.calendar, d.date
    having count(*) >= ${SAMPLE.least}`.execute(db);
  return rows;
}
