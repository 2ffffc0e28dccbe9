// Stored minute bars, summed up by session.

import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Bar } from '../../market/bar.js';
import { type Bars, barAt, firstRowFrom, type Span } from '../../market/bar-columns.js';
import type { NyseCalendar } from '../../market/calendar.js';
import { dayNumber, type IsoDate, MINUTE_MS } from '../../market/dates.js';
import { day } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { selectBarsOf, selectStored } from '../bars/select.js';
import { dailyBarAt } from '../bars/sessions.js';
import { windowOf } from '../bars/tables.js';
import type { Db } from '../database.js';
import type { MinuteSeries } from './minute-coverage.js';

/** Up to half a million bars, for the busiest stocks. */
const SESSIONS_A_READ = 500;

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

function sumUp(
  bars: Bars,
  session: Span,
  { open, close }: { open: number; close: number },
): Omit<MinuteSession, 'date' | 'daily'> {
  const traded: number[] = [];
  let start = session.start;
  while (start < session.end && (bars.time[start] ?? 0) < open) start++;
  for (let row = start; row < session.end && (bars.time[row] ?? 0) < close; row++)
    traded.push(Math.floor(((bars.time[row] ?? 0) - open) / MINUTE_MS) | 0);
  const regular = sumOf(bars, { start, end: start + traded.length });
  return { opensAt: open, length: (close - open) / MINUTE_MS, traded, regular, whole: sumOf(bars, session) };
}

/** In the order of the keys, which must all differ. */
export async function readMinuteSessions(
  db: Db,
  calendar: NyseCalendar,
  keys: readonly SessionKey[],
): Promise<MinuteSession[]> {
  if (keys.length === 0) return [];
  const daily = await dailyBarsOf(db, keys);
  const hours = new Map(
    [...new Set(keys.map(({ date }) => date))].map((date) => [date, calendar.hours(date)]),
  );
  const sessions: MinuteSession[] = [];
  while (sessions.length < keys.length) {
    const some = keys.slice(sessions.length, sessions.length + SESSIONS_A_READ);
    const { bars, spans } = await selectStored(
      db,
      '1m',
      some.map(({ series, date }) => windowOf(series.id, day(date))),
    );
    for (const { series, date } of some) {
      const span = spans.get(series.id) ?? { start: 0, end: 0 };
      const session = {
        start: firstRowFrom(bars, dayNumber(date), span),
        end: firstRowFrom(bars, dayNumber(date) + 1, span),
      };
      sessions.push({
        date,
        daily: daily.get(sessions.length) ?? null,
        ...sumUp(bars, session, present(hours.get(date))),
      });
    }
  }
  return sessions;
}

/** In ascending order, with extended hours. */
export async function readSessionMinutes(db: Db, { series, date }: SessionKey): Promise<Bar[]> {
  const bars = present((await selectBarsOf(db, '1m', [windowOf(series.id, day(date))]))[0]);
  return Array.from({ length: bars.length }, (_, row) => barAt(bars, row));
}
