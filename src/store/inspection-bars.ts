import { sql } from 'kysely';
import { addDays } from '../market/dates.js';
import { type DateRange, hull } from '../market/ranges.js';
import type { Db } from './database.js';
import type { SourcedBar } from './read-bars.js';

interface SeriesWindow extends DateRange {
  readonly seriesId: number;
  readonly source: string;
}

/** What Postgres counts a binary date from. */
const EPOCH = '2000-01-01';
const BAR_BYTES = 44;

function unpack(packed: Buffer, source: string): SourcedBar[] {
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  const bars: SourcedBar[] = [];
  for (let at = 0; at < packed.length; at += BAR_BYTES) {
    bars.push({
      date: addDays(EPOCH, view.getInt32(at)),
      time: null,
      open: view.getFloat64(at + 4),
      high: view.getFloat64(at + 12),
      low: view.getFloat64(at + 20),
      close: view.getFloat64(at + 28),
      volume: view.getFloat64(at + 36),
      source,
    });
  }
  return bars;
}

/** Daily bars in ascending order, by series. Each series travels as one binary value, which spares parsing rows. */
export async function readDailyBars(
  db: Db,
  windows: readonly SeriesWindow[],
): Promise<Map<number, SourcedBar[]>> {
  const all = hull(windows);
  if (!all) return new Map();
  const { rows } = await sql<{ id: number; source: string; packed: string | null }>`
    select w.id, w.source, (
      select encode(string_agg(
        date_send(session) || float8send(open) || float8send(high) || float8send(low) || float8send(close)
          || float8send(volume), '' order by session), 'base64')
      from daily_bars
      where series_id = w.id and session between w.first_day and w.last_day
        -- Lets the planner leave out the other months.
        and session between ${all.from} and ${all.to}) as packed
    from unnest(
      ${windows.map(({ seriesId }) => seriesId)}::int[],
      ${windows.map(({ source }) => source)}::text[],
      ${windows.map(({ from }) => from)}::date[],
      ${windows.map(({ to }) => to)}::date[]) w (id, source, first_day, last_day)`.execute(db);
  return new Map(
    rows.map(({ id, source, packed }) => [id, unpack(Buffer.from(packed ?? '', 'base64'), source)]),
  );
}
