import { someOf } from '../base/words.js';
import type { Bar } from '../market/bar.js';
import type { Instrument } from '../market/instrument.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  describeRanges,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import { loadCalendars } from '../store/closures.js';
import type { Db } from '../store/database.js';

/** Just under the smallest common split, 2:1. */
const SUSPICIOUS_JUMP = 1.85;

/** Names the days that were asked for and have never been fetched, so that a gap is not taken for a halt. */
export async function gapWarnings(
  db: Db,
  instrument: Instrument,
  fetched: DateRanges,
  asked: DateRange,
): Promise<string[]> {
  const unfetched = subtract(intersect([asked], union(instrument.tickers)), fetched);
  if (unfetched.length === 0) return [];
  const calendar = (await loadCalendars(db))[instrument.calendar];
  const gaps = calendar.trim(
    clip(unfetched, { from: ALL_TIME.from, to: calendar.lastSettled(Date.now(), '1d') }),
  );
  return gaps.length > 0 ? [`${instrument.symbol} has not been fetched for ${describeRanges(gaps)}.`] : [];
}

/** The last line of defence against a split that no source reported, or that one made up. */
export function jumpWarnings(symbol: string, adjusted: readonly Bar[]): string[] {
  const jumps = adjusted.flatMap(({ date, open }, position) => {
    const before = adjusted[position - 1];
    const ratio = before && before.date !== date ? open / before.close : 1;
    return Math.max(ratio, 1 / ratio) >= SUSPICIOUS_JUMP
      ? [`${date} (${ratio.toPrecision(3)} times the close before)`]
      : [];
  });
  if (jumps.length === 0) return [];
  return [`${symbol} jumps on ${someOf(jumps, 3)}. That may be real, or a split that is missing or wrong.`];
}
