import type { DailyBars } from '../adjustments/event-prices.js';
import { readEvents } from '../adjustments/read-events.js';
import type { Factor } from '../market/adjust.js';
import { addDays, earlier, localDate, NEW_YORK } from '../market/dates.js';
import { factorsOf } from '../market/events/factors.js';
import type { Instrument } from '../market/instrument.js';
import { type DateRange, describeRange, describeRanges, subtract, union } from '../market/ranges.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { BatchedReads } from '../store/batched-reads.js';

/** A read says so much of its doubts, and counts the rest. */
const MOST_DOUBTS = 5;

interface BarsRead {
  /** From the first bar that is read to the last. */
  readonly extent: DateRange;
  readonly daily: DailyBars | undefined;
  readonly adjust: 'split' | 'all';
  readonly isPast: boolean;
}

/** What to multiply an instrument's bars by, and any reason to doubt it. */
export async function factorsFor(
  reads: BatchedReads,
  instrument: Instrument,
  series: readonly StoredSeries[],
  { extent, adjust, ...read }: BarsRead,
  now: number,
): Promise<{ factors: Factor[]; warnings: string[] }> {
  const { symbol } = instrument;
  const { events, doubts } = await readEvents(reads, instrument, {
    ...read,
    series,
    since: extent.from,
    sharesOnly: adjust === 'split',
  });
  const later = events.filter(({ exDate }) => exDate > extent.from);
  const factors = factorsOf(later, adjust, extent.to);
  const warnings: string[] = [];

  const known = union(...series.filter(({ dataset }) => dataset === 'actions').map(({ fetched }) => fetched));
  // Today's are fetched after the close, and live bars should not warn all day for that.
  const soFar = {
    from: addDays(extent.from, 1),
    to: earlier(extent.to, addDays(localDate(now, NEW_YORK), -1)),
  };
  const unknown = subtract(union([soFar]), known);
  if (unknown.length > 0) {
    warnings.push(
      `Splits and dividends of ${symbol} have not been fetched for ${describeRanges(unknown)}, so adjusted ` +
        `prices may be wrong. Run: barkeep backfill ${symbol} --from ${extent.from}`,
    );
  }

  const open = doubts.filter(
    ({ to, affects }) => to > extent.from && (affects === 'split' || affects === adjust),
  );
  warnings.push(
    ...open
      .slice(0, MOST_DOUBTS)
      .map((doubt) => `${symbol}, ${describeRange(doubt)}: ${doubt.message} Earlier prices may be wrong.`),
  );
  if (open.length > MOST_DOUBTS)
    warnings.push(
      `${symbol} has ${open.length - MOST_DOUBTS} more such doubts. See: barkeep quality ${symbol}`,
    );
  for (const { exDate, closedOn } of factors.filter((factor) => factor.closedOn)) {
    warnings.push(
      `The dividend of ${symbol} on ${exDate} was set against the close of ${closedOn}, the last one stored before it.`,
    );
  }
  return { factors, warnings };
}
