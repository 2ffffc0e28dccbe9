// A whole session's minute bars, against the day's own bar and against each other.

import { formatNumber } from '../../base/words.js';
import { clockOf, dailyOf, isBusy } from '../../ingest/check/missing-minutes.js';
import { type Bars, barAt } from '../../market/bar-columns.js';
import type { Calendar } from '../../market/calendar.js';
import { type IsoDate, MINUTE_MS, monthOf, weekday } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { isLiquidDay } from '../../market/liquidity.js';
import type { MinuteSession } from '../../store/quality/minute-sessions.js';
import { distance, median, percent, rounded, tickShare } from './numbers.js';

export type MinuteFault = Pick<Suspicion, 'check' | 'message' | 'evidence'> &
  Partial<Pick<Suspicion, 'severity'>>;

type Extreme = 'high' | 'low';
const EXTREMES: readonly Extreme[] = ['high', 'low'];

/** Sources differ on which trades set a price. `ofRange` is a share of the day's range, for days that swing widely. */
const BEYOND_RANGE = { liquid: 0.01, thin: 0.05, ofRange: 0.1, ticks: 2 };
const SHORT_OF_RANGE = { share: 0.02, ofRange: 0.25 };
/**
 * The minutes' volume as a share of the day's. When indexes rebalance, the closing auction, which the minutes may
 * lack, can hold nearly all of it.
 */
const VOLUME = { most: 1.2, least: 0.4, leastAtRebalance: 0.02 };
const STRAY = { regular: 0.05, extended: 0.2, timesRange: 10, neighbours: 5 };

/** How far `price` lies outside `bound`, as a natural logarithm. Negative if it is inside. */
function beyond(extreme: Extreme, price: number, bound: number): number {
  return Math.log(extreme === 'high' ? price / bound : bound / price);
}

/** Extended hours are left out, since they do not count towards the day's high and low. */
export function rangeFault(session: MinuteSession): MinuteFault | undefined {
  const { regular } = session;
  const daily = dailyOf(session);
  if (!regular || !daily) return undefined;
  const range = distance(daily.high, daily.low);
  const allowed = Math.max(
    isLiquidDay(daily) ? BEYOND_RANGE.liquid : BEYOND_RANGE.thin,
    BEYOND_RANGE.ofRange * range,
    BEYOND_RANGE.ticks * tickShare(daily.close),
  );
  const short = Math.max(allowed, SHORT_OF_RANGE.share, SHORT_OF_RANGE.ofRange * range);
  const extreme = EXTREMES.find((side) => {
    // The auctions set the day's open and close, and may be in no minute.
    const reached = Math[side === 'high' ? 'max' : 'min'](regular[side], daily.open, daily.close);
    return (
      beyond(side, regular[side], daily[side]) > allowed ||
      (isBusy(session) && isLiquidDay(daily) && beyond(side, daily[side], reached) > short)
    );
  });
  if (!extreme) return undefined;
  return {
    check: 'minute_range',
    message: `The minutes' ${extreme} is ${rounded(regular[extreme])}, and the day's is ${rounded(daily[extreme])}.`,
    evidence: { field: extreme, minutes: regular[extreme], day: daily[extreme] },
  };
}

/** A month's last session, or a Friday from the third on, when options expire. */
function mayRebalance(date: IsoDate, calendar: Calendar): boolean {
  const next = calendar.next(date);
  return monthOf(next) !== monthOf(date) || (weekday(next) < weekday(date) && Number(date.slice(8)) >= 14);
}

export function volumeFault(session: MinuteSession, calendar: Calendar): MinuteFault | undefined {
  const { regular, whole, date } = session;
  const daily = dailyOf(session);
  if (!regular || !whole || !daily || !isLiquidDay(daily)) return undefined;
  const least = mayRebalance(date, calendar) ? VOLUME.leastAtRebalance : VOLUME.least;
  const isHigh = regular.volume > VOLUME.most * daily.volume;
  if (!isHigh && !(isBusy(session) && whole.volume < least * daily.volume)) return undefined;
  const volume = Math.round(isHigh ? regular.volume : whole.volume);
  return {
    check: 'minute_volume',
    message: `The minutes hold ${formatNumber(volume)} shares, which is ${percent(volume / daily.volume)} of the day's volume.`,
    evidence: { minutes: volume, day: daily.volume },
  };
}

/** Whether the session's high and low are far enough apart for a stray print, so that its bars are worth reading. */
export function mayHaveStray(session: MinuteSession): boolean {
  const { whole, regular } = session;
  if (!whole || !regular) return false;
  const daily = dailyOf(session);
  if (!isLiquidDay(daily ?? { volume: whole.volume, close: regular.close })) return false;
  const spread = distance(whole.high, whole.low);
  if (spread >= STRAY.extended) return true;
  return (
    spread >= STRAY.regular &&
    (!daily || EXTREMES.some((side) => beyond(side, regular[side], daily[side]) > 0))
  );
}

/** Whether a bar is too close to every neighbour's close to be a stray print. Nearly all are, which saves their medians. */
function isCloseToNeighbours({ high, low, close, length }: Bars, row: number): boolean {
  const end = Math.min(length, row + 1 + STRAY.neighbours);
  let lowest = Number.POSITIVE_INFINITY;
  let highest = 0;
  for (let other = Math.max(0, row - STRAY.neighbours); other < end; other++) {
    lowest = Math.min(lowest, close[other] ?? 0);
    highest = Math.max(highest, close[other] ?? 0);
  }
  return (
    beyond('high', high[row] ?? 0, lowest) < STRAY.regular &&
    beyond('low', low[row] ?? 0, highest) < STRAY.regular
  );
}

/** The rows from `start` up to `end`, as far as there are bars. */
function rowsIn({ length }: Bars, start: number, end: number): number[] {
  const rows: number[] = [];
  for (let row = Math.max(0, start); row < Math.min(length, end); row++) rows.push(row);
  return rows;
}

/** The first price that lies far from the minutes on both sides of it. One that the day's bar has too is real. */
export function strayPrint(session: MinuteSession, bars: Bars): MinuteFault | undefined {
  const daily = dailyOf(session);
  for (let row = 0; row < bars.length; row++) {
    if (isCloseToNeighbours(bars, row)) continue;
    const bar = barAt(bars, row);
    const before = rowsIn(bars, row - STRAY.neighbours, row);
    const after = rowsIn(bars, row + 1, row + 1 + STRAY.neighbours);
    const minute = ((bar.time ?? 0) - session.opensAt) / MINUTE_MS;
    const isRegular = minute >= 0 && minute < session.length;
    // News comes outside regular hours, so a first or last bar there may be at another level altogether.
    const sides = [before, after].filter((side) => side.length > 0);
    if (before.length + after.length < STRAY.neighbours || (!isRegular && sides.length < 2)) continue;
    const allowed = Math.max(
      isRegular ? STRAY.regular : STRAY.extended,
      STRAY.timesRange * tickShare(bar.close),
      STRAY.timesRange *
        median([...before, ...after].map((other) => distance(bars.high[other] ?? 0, bars.low[other] ?? 0))),
    );
    const levels = sides.map((side) => median(side.map((other) => bars.close[other] ?? 0)));
    const extreme = EXTREMES.find(
      (side) =>
        levels.every((level) => beyond(side, bar[side], level) > allowed) &&
        !(daily && beyond(side, bar[side], daily[side]) <= BEYOND_RANGE.liquid),
    );
    if (!extreme) continue;
    const [time, around] = [clockOf(Math.floor(minute)), median(levels)];
    return {
      check: 'stray_print',
      message: `The ${extreme} of ${rounded(bar[extreme])} at ${time} lies far from the minutes around it, at ${rounded(around, 5)}.`,
      evidence: { time, field: extreme, price: bar[extreme], around },
    };
  }
  return undefined;
}
