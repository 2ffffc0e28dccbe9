import { sql } from 'kysely';
import { type DateRange, hull } from '../../market/ranges.js';
import { packBars, unpackBars } from '../bars/packed-bars.js';
import type { SourcedBar } from '../bars/read.js';
import type { Db } from '../database.js';

interface SeriesWindow extends DateRange {
  readonly seriesId: number;
  readonly source: string;
}

/** Daily bars in ascending order, by series. */
export async function readDailyBars(
  db: Db,
  windows: readonly SeriesWindow[],
): Promise<Map<number, SourcedBar[]>> {
  const all = hull(windows);
  if (!all) return new Map();
  const { rows } = await sql<{ id: number; source: string; packed: string | null }>`
    select w.id, w.source, (
      select ${packBars(false)}
      from daily_bars
      where series_id = w.id and session between w.first_day and w.last_day
        -- Lets the planner leave out the other months.
        and session between ${all.from} and ${all.to}) as packed
    from unnest(
      ${windows.map(({ seriesId }) => seriesId)}::int[],
      ${windows.map(({ source }) => source)}::text[],
      ${windows.map(({ from }) => from)}::date[],
      ${windows.map(({ to }) => to)}::date[]) w (id, source, first_day, last_day)`.execute(db);
  return new Map(rows.map(({ id, source, packed }) => [id, unpackBars(packed, false, () => source)]));
}
