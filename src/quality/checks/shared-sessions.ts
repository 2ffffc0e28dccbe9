import { type Bar, PRICES, type Price } from '../../market/bar.js';
import { BarCursor, firstRowFrom } from '../../market/bar-columns.js';
import { dayNumber } from '../../market/dates.js';
import type { Check, Suspicion } from '../../market/finding.js';
import { includes } from '../../market/ranges.js';
import { barsOn, type Feed, rowOn } from './feeds.js';
import { distance, tickShare } from './numbers.js';
import type { Subject } from './subject.js';

/** Vendors agree on the official close, but count different trades towards the other prices. */
const TOLERANCE: Record<Price, number> = { open: 0.03, high: 0.05, low: 0.05, close: 0.01 };
const TOLERATED_TICKS = 1.5;

/** The price on which two bars differ by more than honest vendors do, the close before any other. */
export function disputedPrice(a: Bar, b: Bar): Price | undefined {
  return PRICES.findLast(
    (field) =>
      a[field] !== b[field] &&
      distance(a[field], b[field]) >
        Math.max(TOLERANCE[field], TOLERATED_TICKS * tickShare(Math.max(a[field], b[field]))),
  );
}

/** The days on which some two sources dispute a price, in ascending order. */
export function disputedDays(feeds: readonly Feed[]): number[] {
  const days = new Set<number>();
  for (const feed of feeds) {
    for (const other of feeds.filter((each) => each !== feed)) {
      const [ours, theirs] = [new BarCursor(feed), new BarCursor(other)];
      for (; ours.row < feed.length; ours.row++) {
        const day = feed.day[ours.row] ?? 0;
        const row = rowOn(other, day);
        if (row === undefined) continue;
        theirs.row = row;
        if (disputedPrice(ours, theirs)) days.add(day);
      }
    }
  }
  return [...days].sort((a, b) => a - b);
}

/** Whether several sources have a bar for some day that lies between two others. */
export function hasSharedSession(feeds: readonly Feed[], after: number, before: number): boolean {
  for (let day = after + 1; day < before; day++)
    if (feeds.filter((feed) => rowOn(feed, day) !== undefined).length > 1) return true;
  return false;
}

type Agreement = (served: Bar, other: Bar) => boolean;

const samePrices: Agreement = (served, other) => !disputedPrice(served, other);
const sameVolume: Agreement = ({ volume }, other) => other.volume <= 2 * volume && volume <= 2 * other.volume;

const CONFIRMED_BY: Partial<Record<Check, Agreement>> = {
  bad_tick: samePrices,
  unit_error: samePrices,
  unrecorded_split: samePrices,
  frozen_price: (served, other) => served.close === other.close,
  zero_volume: sameVolume,
  volume_spike: sameVolume,
};

/** Lowers a suspicion to `info` if another source has the same bars. */
export function crossCheck(suspicion: Suspicion, { bars, feeds, actionCoverage }: Subject): Suspicion {
  const { check, from, to } = suspicion;
  const agrees = CONFIRMED_BY[check];
  if (!agrees || feeds.length < 2) return suspicion;
  // Sources also agree on the prices if the split is real. So they clear it only if two were asked for splits.
  const askedForSplits = [...actionCoverage.values()].filter((days) => includes(days, to));
  if (check === 'unrecorded_split' && askedForSplits.length < 2) return suspicion;
  const days = bars.day.subarray(firstRowFrom(bars, dayNumber(from)), firstRowFrom(bars, dayNumber(to) + 1));
  const isConfirmed = days.every((day) => {
    const [served, ...others] = barsOn(feeds, day);
    return served && others.some((other) => agrees(served, other));
  });
  if (!isConfirmed) return suspicion;
  return {
    ...suspicion,
    severity: 'info',
    message: `${suspicion.message.slice(0, -1)}; another source confirms the bars.`,
    evidence: { ...suspicion.evidence, confirmed: true },
  };
}
