import { tidy } from './adjust.js';
import { BarBuffer } from './bar-buffer.js';
import { type Bars, dateAt, filterBars, type SourcedBars } from './bar-columns.js';
import type { NyseCalendar } from './calendar.js';
import { DAY_MS, dateOfDay, type IsoDate, NEW_YORK, QUARTER_HOUR_MS, zonedTime } from './dates.js';
import { type Interval, lengthOf, periodStart } from './interval.js';

/** When the pre-market starts, and regular hours start and end, in epoch milliseconds. */
export interface Boundaries {
  readonly early: number;
  readonly open: number;
  readonly close: number;
}

export function boundariesOf(calendar: NyseCalendar, session: IsoDate): Boundaries {
  return { early: zonedTime(session, '04:00', NEW_YORK), ...calendar.hours(session) };
}

/** The start of the intraday bar that holds a time. Bars are counted from each boundary, so that none straddles one. */
export function barStart({ early, open, close }: Boundaries, length: number, time: number): number {
  const anchor = time >= close ? close : time >= open ? open : early;
  return anchor + Math.floor((time - anchor) / length) * length;
}

/** Remembers the last session, as bars come in order and a zone's offset is slow to find. */
function boundariesIn(calendar: NyseCalendar): (day: number) => Boundaries {
  let last: (Boundaries & { day: number }) | undefined;
  return (day) => {
    if (last?.day !== day) last = { day, ...boundariesOf(calendar, dateOfDay(day)) };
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
 * Joins ascending bars into longer ones.
 * Without a calendar, intraday bars are counted from midnight UTC, and
 * a session's first starts no earlier than the quarter hour of its first trade, or it could share its time with
 * the last of the session before. A longer bar has the date of its first session.
 */
export function resample(
  bars: SourcedBars,
  interval: Interval,
  calendar: NyseCalendar | undefined,
): SourcedBars {
  const boundaries = calendar && boundariesIn(calendar);
  const length = lengthOf(interval);
  let sessionStart = 0;

  /** Takes the rows in order. */
  function startOf(row: number): number {
    const time = bars.time[row] ?? 0;
    if (boundaries) return barStart(boundaries(bars.day[row] ?? 0), length, time);
    if (bars.day[row] !== bars.day[row - 1])
      sessionStart = Math.floor(time / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
    const midnight = Math.floor(time / DAY_MS) * DAY_MS;
    return Math.max(midnight + Math.floor((time - midnight) / length) * length, sessionStart);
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
