// Stored minute bars, summed up by session.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import { memoize } from '../../base/memo.js';
import type { Bar } from '../../market/bar.js';
import { BarBuffer } from '../../market/bar-buffer.js';
import { type Bars, firstRowFrom, type Span } from '../../market/bar-columns.js';
import type { NyseCalendar } from '../../market/calendar.js';
import { dayNumber, type IsoDate, MINUTE_MS } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { selectBarsOf, selectStored } from '../bars/select.js';
import { dailyBarAt } from '../bars/sessions.js';
import type { SeriesWindow } from '../bars/tables.js';
import { windowOf } from '../bars/tables.js';
import type { Db } from '../database.js';
import type { MinuteSeries } from './minute-coverage.js';

/** Up to half a million bars, for the busiest stocks. */
const SESSIONS_A_READ = 500;

type Prices = Pick<Bar, 'open' | 'high' | 'low' | 'close' | 'volume'>;

/** When a session has bars, and not yet what they are. */
export interface SessionOutline {
  readonly date: IsoDate;
  /** Epoch milliseconds. */
  readonly opensAt: number;
  /** Of its regular hours, in minutes. */
  readonly length: number;
  /** The minutes of those that have a bar, in ascending order. The opening minute is 0. */
  readonly traded: readonly number[];
  /** With extended hours. */
  readonly hasBars: boolean;
  /** From the best source that has one as traded. */
  readonly daily: (Prices & { readonly isExcluded: boolean }) | null;
}

export interface MinuteSession extends SessionOutline {
  /** What the bars of regular hours add up to. Null if there are none, and absent if they were not read. */
  readonly regular?: Prices | null;
  /** The same with extended hours. */
  readonly whole?: Pick<Prices, 'high' | 'low' | 'volume'> | null;
}

type Hours = Pick<SessionOutline, 'opensAt' | 'length'>;

export interface SessionKey {
  readonly series: Pick<MinuteSeries, 'id' | 'instrumentId'>;
  readonly date: IsoDate;
}

/** By the position of the key. */
async function dailyBarsOf(
  db: Db,
  keys: readonly SessionKey[],
): Promise<Map<number, MinuteSession['daily']>> {
  const { rows } = await sql<{ position: number; daily: MinuteSession['daily'] }>`
    select position - 1 as position, to_json(daily) as daily
    from unnest(${integers(keys.map(({ series }) => series.instrumentId))}, ${integers(keys.map(({ date }) => dayNumber(date)))})
           with ordinality k (instrument_id, day, position),
    lateral (
      select b.open, b.high, b.low, b.close, b.volume, exists (
               select from bar_exclusions x
               where (x.series_id, x.session) = (b.series_id, b.session) and x.restored_at is null
                 and coalesce(x.fetch_id = b.fetch_id, true)) as "isExcluded"
      from series s
      join sources o on o.id = s.source_id and o.basis = 'raw'
      cross join lateral ${dailyBarAt(sql`s.id`, sql`date '1970-01-01' + k.day`)} b
      where s.instrument_id = k.instrument_id and s.dataset = '1d'
      order by "isExcluded", o.rank, o.id limit 1) daily`.execute(db);
  return new Map(rows.map(({ position, daily }) => [position, daily]));
}

function sumOf(bars: Bars, { start, end }: Span): Prices | null {
  if (start === end) return null;
  let [high, low, volume] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY, 0];
  for (let row = start; row < end; row++) {
    high = Math.max(high, bars.high[row] ?? 0);
    low = Math.min(low, bars.low[row] ?? 0);
    volume += bars.volume[row] ?? 0;
  }
  return { open: bars.open[start] ?? 0, close: bars.close[end - 1] ?? 0, high, low, volume };
}

function regularHours({ time }: Bars, session: Span, { opensAt, length }: Hours): Span {
  let { start } = session;
  while (start < session.end && (time[start] ?? 0) < opensAt) start++;
  let { end } = session;
  while (end > start && (time[end - 1] ?? 0) >= opensAt + length * MINUTE_MS) end--;
  return { start, end };
}

function outlineOf(bars: Bars, session: Span, hours: Hours): Pick<SessionOutline, 'traded' | 'hasBars'> {
  const { start, end } = regularHours(bars, session, hours);
  const traded = new Array<number>(end - start);
  for (let row = start; row < end; row++)
    traded[row - start] = (((bars.time[row] ?? 0) - hours.opensAt) / MINUTE_MS) | 0;
  return { traded, hasBars: session.end > session.start };
}

/** Sessions of a series that follow one another, over a long weekend at most, share a window. */
function windowsOver(keys: readonly SessionKey[]): SeriesWindow[] {
  const windows: { seriesId: number; firstDay: number; lastDay: number }[] = [];
  for (const { series, date } of keys) {
    const [last, lastDay] = [windows.at(-1), dayNumber(date)];
    if (last?.seriesId === series.id && lastDay - last.lastDay <= 4) last.lastDay = lastDay;
    else windows.push({ seriesId: series.id, firstDay: lastDay, lastDay });
  }
  return windows;
}

async function forEachSession<Key extends SessionKey>(
  db: Db,
  keys: readonly Key[],
  timesOnly: boolean,
  visit: (key: Key, bars: Bars, session: Span) => void,
): Promise<void> {
  const into = new BarBuffer(true);
  for (let done = 0; done < keys.length; done += SESSIONS_A_READ) {
    const some = keys.slice(done, done + SESSIONS_A_READ);
    const { bars, spans } = await selectStored(db, '1m', windowsOver(some), { timesOnly, into });
    for (const key of some) {
      const span = spans.get(key.series.id) ?? { start: 0, end: 0 };
      const [start, end] = [0, 1].map((days) => firstRowFrom(bars, dayNumber(key.date) + days, span));
      visit(key, bars, { start: present(start), end: present(end) });
    }
  }
}

/**
 * In the order of the keys, which has each series' together and in ascending order.
 * @param needsSums Whether a session's prices and volumes are to be read.
 */
export async function readMinuteSessions(
  db: Db,
  calendar: NyseCalendar,
  keys: readonly SessionKey[],
  needsSums: (session: SessionOutline) => boolean,
): Promise<MinuteSession[]> {
  if (keys.length === 0) return [];
  const daily = await dailyBarsOf(db, keys);
  const hoursOf = memoize((date: IsoDate): Hours => {
    const { open, close } = calendar.hours(date);
    return { opensAt: open, length: (close - open) / MINUTE_MS };
  });
  const sessions: MinuteSession[] = [];
  await forEachSession(db, keys, true, ({ date }, bars, session) => {
    const { opensAt, length } = hoursOf(date);
    const { traded, hasBars } = outlineOf(bars, session, hoursOf(date));
    sessions.push({ date, opensAt, length, traded, hasBars, daily: daily.get(sessions.length) ?? null });
  });
  const summed = keys.flatMap((key, position) =>
    needsSums(present(sessions[position])) ? { ...key, position } : [],
  );
  await forEachSession(db, summed, false, ({ date, position }, bars, session) => {
    const hours = hoursOf(date);
    sessions[position] = {
      ...present(sessions[position]),
      // Again, as a load may have come in between.
      ...outlineOf(bars, session, hours),
      regular: sumOf(bars, regularHours(bars, session, hours)),
      whole: sumOf(bars, session),
    };
  });
  return sessions;
}

/** In ascending order, with extended hours. */
export async function readSessionMinutes(db: Db, { series, date }: SessionKey): Promise<Bars> {
  return present((await selectBarsOf(db, '1m', [windowOf(series.id, day(date))]))[0]);
}
