import { addDays, earlier, type IsoDate, later } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { ALL_TIME, type DateRange, overlaps, subtract } from '../../market/ranges.js';
import type { Subject } from './subject.js';

// Each rule looks only so many calendar days around a bar. A check of some days can therefore read a window of known
// size, and still find what a check of the whole history would.

/** How far from a bar its neighbours may lie. */
export const NEIGHBOUR_DAYS = 30;
/** The longest stretch that is read as one fault. */
export const EPISODE_DAYS = 45;
/** How far apart the dividends that are compared with each other may lie: a year, and some slack. */
export const ACTION_CONTEXT_DAYS = 400;
/** The most days from one session to the next. */
export const CLOSED_DAYS = 7;
const CONTEXT_DAYS = EPISODE_DAYS + NEIGHBOUR_DAYS;

export function widen({ from, to }: DateRange, days: number): DateRange {
  return { from: later(addDays(from, -days), ALL_TIME.from), to: earlier(addDays(to, days), ALL_TIME.to) };
}

/** The calendar quarter of a date, by its first day. */
export function quarterOf(date: IsoDate): IsoDate {
  const month = Number(date.slice(5, 7));
  return `${date.slice(0, 5)}${String(month - ((month - 1) % 3)).padStart(2, '0')}-01`;
}

/**
 * The days to read in order to check a range: its whole quarters, since suspicions are merged by quarter, and enough
 * days on each side to judge the first and last.
 */
export function windowAround({ from, to }: DateRange): DateRange {
  return widen({ from: quarterOf(from), to: quarterOf(addDays(quarterOf(to), 92)) }, CONTEXT_DAYS);
}

/**
 * Whether some suspicion depends on days outside the window. A gap's severity depends on how much of the whole
 * history is missing, and a fault near the window's edge may go on beyond it.
 */
export function needsWholeHistory({ window, life }: Subject, suspicions: readonly Suspicion[]): boolean {
  const unread = subtract(life, [window]);
  return suspicions.some((suspicion) => {
    const isGap = suspicion.check === 'missing_sessions' && suspicion.severity !== 'info';
    const reach = widen(suspicion, NEIGHBOUR_DAYS);
    return unread.some((days) => isGap || overlaps(days, reach));
  });
}
