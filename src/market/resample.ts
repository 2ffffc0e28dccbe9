import { tidy } from './adjust.js';
import { BarBuffer } from './bar-buffer.js';
import { type Bars, dateAt, filterBars, type SourcedBars } from './bar-columns.js';
import type { NyseCalendar } from './calendar.js';
import {
  addDays,
  dateOfDay,
  type IsoDate,
  MINUTE_MS,
  monthOf,
  NEW_YORK,
  QUARTER_HOUR_MS,
  weekday,
  zonedTime,
} from './dates.js';
import type { Timeframe } from './timeframe.js';

const MINUTES = { '1m': 1, '5m': 5, '15m': 15, '30m': 30, '1h': 60, '4h': 240 } as const;

/** The bar sizes that can be read. All but `1m` and `1d` are built from those two. */
export const INTERVALS = ['1m', '5m', '15m', '30m', '1h', '4h', '1d', '1w', '1mo'] as const;
export type Interval = (typeof INTERVALS)[number];

export function isIntraday(interval: Interval): interval is keyof typeof MINUTES {
  return interval in MINUTES;
}

export function storedTimeframe(interval: Interval): Timeframe {
  return isIntraday(interval) ? '1m' : '1d';
}

/** The first day of the week or month that holds a date; for shorter intervals, the date itself. */
export function periodStart(interval: Interval, date: IsoDate): IsoDate {
  if (interval === '1mo') return `${monthOf(date)}-01`;
  return interval === '1w' ? addDays(date, -((weekday(date) + 6) % 7)) : date;
}

interface Boundaries {
  readonly early: number;
  readonly open: number;
  readonly close: number;
}

/** Remembers the last session, as bars come in order and a zone's offset is slow to find. */
function boundariesIn(calendar: NyseCalendar): (day: number) => Boundaries {
  let last: (Boundaries & { day: number }) | undefined;
  return (day) => {
    if (last?.day !== day) {
      const session = dateOfDay(day);
      last = { day, early: zonedTime(session, '04:00', NEW_YORK), ...calendar.hours(session) };
    }
    return last;
  };
}

export function regularHours<Given extends Bars>(minutes: Given, calendar: NyseCalendar): Given {
  const boundaries = boundariesIn(calendar);
  return filterBars(minutes, (row) => {
    const time = minutes.time[row] ?? 0;
    const { open, close } = boundaries(minutes.day[row] ?? 0);
    return time >= open && time < close;
  });
}

/** Adds the rows from `start` up to `end` as one bar. Its VWAP and trade count are unknown unless all of theirs are. */
function join(bars: SourcedBars, start: number, end: number, joined: BarBuffer, sources: string[]): number {
  const at = joined.addRow(bars, start);
  if (end - start === 1) return at;
  const origins = [bars.origin[start] ?? 0];
  let volume = bars.volume[start] ?? 0;
  let turnover = volume > 0 ? volume * (bars.vwap[start] ?? 0) : 0;
  for (let row = start + 1; row < end; row++) {
    const traded = bars.volume[row] ?? 0;
    joined.high[at] = Math.max(joined.high[at] ?? 0, bars.high[row] ?? 0);
    joined.low[at] = Math.min(joined.low[at] ?? 0, bars.low[row] ?? 0);
    joined.trades[at] = (joined.trades[at] ?? 0) + (bars.trades[row] ?? 0);
    volume += traded;
    // Fractional volumes would otherwise pick up the noise of adding doubles.
    if (!Number.isInteger(volume) || volume >= 1e15) volume = Number(volume.toPrecision(15));
    if (traded > 0) turnover += traded * (bars.vwap[row] ?? 0);
    if (!origins.includes(bars.origin[row] ?? 0)) origins.push(bars.origin[row] ?? 0);
  }
  joined.close[at] = bars.close[end - 1] ?? 0;
  joined.volume[at] = volume;
  joined.vwap[at] = turnover > 0 ? tidy(turnover / volume) : Number.NaN;
  if (origins.length > 1) {
    const name = origins.map((origin) => sources[origin]).join('+');
    joined.origin[at] = sources.includes(name) ? sources.indexOf(name) : sources.push(name) - 1;
  }
  return at;
}

/**
 * Joins ascending bars into longer ones. Intraday bars are counted from the start of the pre-market, the open
 * and the close, so that none straddles one of those. Without a calendar they are counted from midnight UTC, and
 * a session's first starts no earlier than the quarter hour of its first trade, or it could share its time with
 * the last of the session before. A longer bar has the date of its first session.
 */
export function resample(
  bars: SourcedBars,
  interval: Interval,
  calendar: NyseCalendar | undefined,
): SourcedBars {
  const boundaries = calendar && boundariesIn(calendar);
  const length = isIntraday(interval) ? MINUTES[interval] * MINUTE_MS : 0;
  let sessionStart = 0;

  /** Takes the rows in order. */
  function startOf(row: number): number {
    const time = bars.time[row] ?? 0;
    if (!boundaries) {
      if (bars.day[row] !== bars.day[row - 1])
        sessionStart = Math.floor(time / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
      return Math.max(Math.floor(time / length) * length, sessionStart);
    }
    const { early, open, close } = boundaries(bars.day[row] ?? 0);
    const anchor = time >= close ? close : time >= open ? open : early;
    return anchor + Math.floor((time - anchor) / length) * length;
  }

  const joined = new BarBuffer(bars.isIntraday);
  const sources = [...bars.sources];
  let current = { row: 0, time: 0, period: '' };
  for (let row = 0, period = ''; row <= bars.length; row++) {
    const isPast = row === bars.length;
    if (!isPast && bars.day[row] !== bars.day[row - 1]) period = periodStart(interval, dateAt(bars, row));
    const time = length > 0 && !isPast ? startOf(row) : 0;
    if (!isPast && time === current.time && period === current.period) continue;
    if (row > 0) {
      const at = join(bars, current.row, row, joined, sources);
      if (length > 0) joined.time[at] = current.time;
    }
    current = { row, time, period };
  }
  return { ...joined, sources };
}
