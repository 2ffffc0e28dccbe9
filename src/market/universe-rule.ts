// Which stocks a rule chooses, from the traded prices of the sessions before each period alone.

import { type Bars, firstRowFrom } from './bar-columns.js';
import type { Calendar } from './calendar.js';
import { addDays, dayNumber, type IsoDate } from './dates.js';
import type { InstrumentType } from './instrument.js';
import { periodStart } from './interval.js';
import type { DateRange } from './ranges.js';

export const RULE_PERIODS = ['week', 'month', 'quarter', 'year'] as const;

export interface UniverseRule {
  /** So many with the highest median dollar volume. */
  readonly top: number;
  /** The last close must be above it. */
  readonly minPrice: number;
  /** Over which the median is taken. */
  readonly sessions: number;
  /** How often the members are chosen anew. */
  readonly every: (typeof RULE_PERIODS)[number];
  readonly types: readonly InstrumentType[];
}

/** The days for which one choice stands. */
export interface Period extends DateRange {
  /** The sessions that it goes by, which end before it begins. */
  readonly window: DateRange;
}

function startOf(every: UniverseRule['every'], date: IsoDate): IsoDate {
  if (every === 'week') return periodStart('1w', date);
  const months = { month: 1, quarter: 3, year: 12 }[every];
  const month = Number(date.slice(5, 7));
  return `${date.slice(0, 4)}-${String(month - ((month - 1) % months)).padStart(2, '0')}-01`;
}

/** More days than a period has, and fewer than two have. */
const DAYS_PAST = { week: 8, month: 32, quarter: 93, year: 367 };

/** Those whose windows lie within the stored days. */
export function periodsOf(
  { every, sessions: length }: UniverseRule,
  calendar: Calendar,
  stored: DateRange,
): Period[] {
  const sessions = calendar.sessions(stored);
  return sessions.flatMap((last, position) => {
    const first = sessions[position + 1 - length];
    const from = startOf(every, calendar.next(last));
    if (!first || from <= last) return [];
    const to = addDays(startOf(every, addDays(from, DAYS_PAST[every])), -1);
    return { from, to, window: { from: first, to: last } };
  });
}

/**
 * The median dollar volume over a period's window, in which a session without a bar counts as 0. It is 0 for a
 * stock that did not close above the least price on the last of them.
 * @param bars As traded: an adjusted price would tell of later splits.
 */
export function scoreOf({ sessions, minPrice }: UniverseRule, { window }: Period, bars: Bars): number {
  const lastDay = dayNumber(window.to);
  const end = firstRowFrom(bars, lastDay + 1);
  if (bars.day[end - 1] !== lastDay || (bars.close[end - 1] ?? 0) <= minPrice) return 0;
  const start = Math.max(firstRowFrom(bars, dayNumber(window.from)), end - sessions);
  const dollars = new Float64Array(sessions);
  for (let row = start; row < end; row++)
    dollars[row - start] = (bars.close[row] ?? 0) * (bars.volume[row] ?? 0);
  dollars.sort();
  return ((dollars[(sessions - 1) >> 1] ?? 0) + (dollars[sessions >> 1] ?? 0)) / 2;
}
