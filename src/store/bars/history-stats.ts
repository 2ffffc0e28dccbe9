import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { isChecked } from '../sources/sources.js';

export interface HistoryStats extends DateRange {
  readonly id: number;
  readonly bars: number;
  /** Pairs of consecutive bars with a weekday between them. */
  readonly breaks: readonly (readonly [IsoDate, IsoDate])[];
}

/** Of the daily bars that a read would serve. An instrument with none has no entry. */
export async function historyStats(
  db: Db,
  ids: readonly number[],
  range: DateRange,
): Promise<Map<number, HistoryStats>> {
  const { rows } = await sql<HistoryStats>`
    select id, count(*) as bars, min(session) as from, max(session) as to,
           coalesce(json_agg(json_build_array(before, session)) filter (
             where session - before > case when extract(isodow from session) = 1 then 3 else 1 end), '[]') as breaks
    from (
      select instrument_id as id, session, lag(session) over (partition by instrument_id order by session) as before
      from (
        select instrument_id, "timestamp" as session from market_data where not excluded
        union all
        select s.instrument_id, b.session
        from series s
        join sources o on o.id = s.source_id and o.basis <> 'raw' and ${isChecked('s.instrument_id')}
        join daily_bars b on b.series_id = s.id
      ) served
      where instrument_id = any(${ids}::int[]) and session between ${range.from} and ${range.to}
      group by 1, 2
    ) sessions
    group by id`.execute(db);
  return new Map(rows.map((row) => [row.id, row]));
}

/** Those with changes in the range that no check has seen. */
export async function uncheckedAmong(
  db: Db,
  ids: readonly number[],
  { from, to }: DateRange,
): Promise<Set<number>> {
  const { rows } = await sql<{ id: number }>`
    select instrument_id as id from series
    where instrument_id = any(${ids}::int[]) and unchecked && daterange(${from}, ${to}, '[]')`.execute(db);
  return new Set(rows.map(({ id }) => id));
}
