import { type RawBuilder, sql } from 'kysely';
import { addDays, DAY_MS, dayNumber } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import { type Db, lock } from '../database.js';
import { periodOf } from './blocks/periods.js';

interface BarTables {
  readonly blocks: string;
  /** Gives each slot of a block its date or time, so that a filter on those reaches an index. */
  readonly slots: string;
  /** What is not in blocks yet: a stream's minutes, and the bars of 0.1.0. */
  readonly rows: string;
  /** Blocks and rows together, a row a bar. */
  readonly view: string;
  readonly revisions: string;
  /** With `series_id`, it tells one bar from another. */
  readonly key: 'session' | 'time';
}

export const BAR_TABLES: Record<Timeframe, BarTables> = {
  '1d': {
    blocks: 'daily_blocks',
    slots: 'daily_slots',
    rows: 'daily_rows',
    view: 'daily_bars',
    revisions: 'daily_bar_revisions',
    key: 'session',
  },
  '1m': {
    blocks: 'minute_blocks',
    slots: 'minute_slots',
    rows: 'minute_rows',
    view: 'minute_bars',
    revisions: 'minute_bar_revisions',
    key: 'time',
  },
};

/** Some sessions of a series, in days since 1970, both included. */
export interface SeriesWindow {
  readonly seriesId: number;
  readonly firstDay: number;
  readonly lastDay: number;
  /** Of minutes: only those from this time to `lastTime`, and the rest of their blocks. Epoch milliseconds. */
  readonly firstTime?: number;
  readonly lastTime?: number;
}

export function windowOf(seriesId: number, { from, to }: DateRange): SeriesWindow {
  return { seriesId, firstDay: dayNumber(from), lastDay: dayNumber(to) };
}

/** The windows as a relation called `w`, and the conditions for a block `b` and for a row `r` to lie in one. */
export function windowsSql(
  timeframe: Timeframe,
  windows: readonly SeriesWindow[],
): Record<'windows' | 'hasBlock' | 'hasRow', RawBuilder<unknown>> {
  const column = (pick: (window: SeriesWindow) => number, type?: 'int8'): RawBuilder<unknown> =>
    integers(windows.map(pick), type);
  const days = sql`${column((w) => w.seriesId)}, ${column((w) => w.firstDay)}, ${column((w) => w.lastDay)}`;
  const [from, to] = [sql`date '1970-01-01' + w.first_day`, sql`date '1970-01-01' + w.last_day`];
  const inSessions = sql`r.series_id = w.id and r.session between ${from} and ${to}`;
  if (timeframe === '1d') {
    return {
      windows: sql`unnest(${days}, ${column((w) => periodOf(w.firstDay, false))}) w (id, first_day, last_day, period)`,
      hasBlock: sql`b.series_id = w.id and b.period between date '1970-01-01' + w.period and ${to}`,
      hasRow: inSessions,
    };
  }
  // A local day overlaps three in UTC.
  const firstTimes = column((w) => w.firstTime ?? (w.firstDay - 1) * DAY_MS, 'int8');
  const lastTimes = column((w) => w.lastTime ?? (w.lastDay + 2) * DAY_MS, 'int8');
  const at = (name: string): RawBuilder<Date> => sql`to_timestamp(${sql.ref(name)} / 1000::float8)`;
  return {
    windows: sql`unnest(${days}, ${firstTimes}, ${lastTimes}) w (id, first_day, last_day, first_time, last_time)`,
    hasBlock: sql`b.series_id = w.id and b.period between ${from} and ${to}
      and b.last_slot * 60000::int8 >= w.first_time and b.first_slot * 60000::int8 <= w.last_time`,
    hasRow: sql`${inSessions} and r.time between ${at('w.first_time')} and ${at('w.last_time')}`,
  };
}

/**
 * Whoever changes a source's bars has their months to itself, as it compares before it writes. The same month of
 * every year shares a lock, so that no transaction holds more than twelve.
 */
export async function lockSessions(
  db: Db,
  source: number,
  timeframe: Timeframe,
  { from, to }: DateRange,
): Promise<void> {
  await lock(db, 'load', source, true);
  // A minute may be stored under the session next to it.
  const margin = timeframe === '1m' ? 1 : 0;
  const monthsSinceYear0 = (date: string): number => 12 * Number(date.slice(0, 4)) + Number(date.slice(5, 7));
  const first = monthsSinceYear0(addDays(from, -margin));
  const count = Math.min(12, monthsSinceYear0(addDays(to, margin)) - first + 1);
  const months = Array.from({ length: count }, (_, step) => (first + step) % 12).sort((a, b) => a - b);
  const keys = months.map((month) => 100 * source + 50 * margin + month);
  await lock(db, 'month', keys);
}
