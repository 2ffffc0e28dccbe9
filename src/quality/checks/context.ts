import { addDays, earlier, type IsoDate, later } from '../../market/dates.js';
import type { Suspicion } from '../../market/finding.js';
import { ALL_TIME, type DateRange, overlaps, subtract } from '../../market/ranges.js';
import type { Subject } from './subject.js';

// Every rule's reach is in calendar days, so that a window of known size gives the verdict of a full check.

/** How far from a bar its neighbours may lie. */
export const NEIGHBOUR_DAYS = 30;
/** The longest stretch that is read as one fault. */
export const EPISODE_DAYS = 45;
/** How far from a dividend its peers may lie: a year, and some slack. */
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

/** Whole quarters, as those are what suspicions are counted in, and the context of their first and last days. */
export function windowAround({ from, to }: DateRange): DateRange {
  return widen({ from: quarterOf(from), to: quarterOf(addDays(quarterOf(to), 92)) }, CONTEXT_DAYS);
}

/** Whether a verdict depends on days outside the window: a gap is graded by the whole, and a run may go on. */
export function needsWholeHistory({ window, life }: Subject, suspicions: readonly Suspicion[]): boolean {
  const unread = subtract(life, [window]);
  return suspicions.some((suspicion) => {
    const isGap = suspicion.check === 'missing_sessions' && suspicion.severity !== 'info';
    const reach = widen(suspicion, NEIGHBOUR_DAYS);
    return unread.some((days) => isGap || overlaps(days, reach));
  });
}
