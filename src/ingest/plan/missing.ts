// What is wanted, and what of it is missing: pure rules over one instrument's rows in the ledger.

import { addDays, earlier, later } from '../../market/dates.js';
import { ENDING_DAYS } from '../../market/events/endings.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  intersect,
  subtract,
  union,
} from '../../market/ranges.js';
import type { Coverage } from '../../store/coverage/ledger.js';
import type { Horizon } from './horizon.js';

/** How far back a daily run retries holes. It always goes back to where coverage ends. */
export const DAILY_LOOKBACK_DAYS = 30;

export function daysIn<Field extends 'fetched' | 'settled' | 'failed' | 'swept'>(
  coverage: readonly Pick<Coverage, Field>[],
  field: Field,
): DateRanges {
  const days: DateRange[] = [];
  for (const each of coverage) days.push(...each[field]);
  return union(days);
}

/** A daily run's own sessions, stretched back over those that were missed. */
export function wantedDaily(range: DateRange, coverage: readonly Coverage[], { last }: Horizon): DateRange {
  const soFar = { from: ALL_TIME.from, to: last };
  const first = clip(daysIn(coverage, 'fetched'), soFar)[0]?.from ?? range.from;
  const end = clip(daysIn(coverage, 'settled'), soFar).at(-1)?.to ?? first;
  const resume = later(first, earlier(end, addDays(last, -DAILY_LOOKBACK_DAYS)));
  return { from: earlier(resume, range.from), to: range.to };
}

/** A series is only right if every split from its first bar to its last is known, in this job's range or not. */
export function wantedActions(range: DateRange, coverage: readonly Coverage[], bars: DateRanges): DateRanges {
  return union(subtract(bars, daysIn(coverage, 'fetched')), clip(bars, range));
}

/** The days of a job on which to look for what became of an instrument whose bars have stopped. */
export function wantedEnding(range: DateRange, bars: DateRange): DateRanges {
  return clip([range], { from: addDays(bars.to, 1), to: addDays(bars.to, ENDING_DAYS) });
}

/** Days that a source has answered for, and that are to be read again: that failed, or an older release read them. */
export function toReread(coverage: Coverage | undefined): DateRanges {
  return coverage ? intersect(coverage.fetched, coverage.failed) : [];
}

/** The source that is about to be asked. */
export interface Turn {
  /** The sources whose reading of an open day stands: the better ones. The asker reads its own again. */
  readonly after: readonly string[];
  /** The asker, if it should correct its own early bars even where another source has settled the day. */
  readonly corrects: string | undefined;
}

/** The wanted days that a source should ask for or, with no `turn`, that no source has delivered. */
export function missingDays(
  wanted: DateRanges,
  coverage: readonly Pick<Coverage, 'source' | 'fetched' | 'settled'>[],
  horizon: Horizon,
  turn?: Turn,
): DateRanges {
  const standing = coverage.filter(({ source }) => turn?.after.includes(source) ?? true);
  const done = union(daysIn(coverage, 'settled'), clip(daysIn(standing, 'fetched'), horizon.open));
  const own = coverage.find(({ source }) => source === turn?.corrects);
  const early = own ? clip(subtract(own.fetched, own.settled), horizon.settled) : [];
  return union(subtract(wanted, done), intersect(wanted, early));
}
