import { sql } from 'kysely';
import type { DateRange, DateRanges } from '../../market/ranges.js';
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
