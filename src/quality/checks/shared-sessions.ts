import { PRICES, type Price } from '../../market/bar.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import type { IsoDate } from '../../market/dates.js';
import type { Check, Suspicion } from '../../market/finding.js';
import { includes } from '../../market/ranges.js';
import { distance, tickShare } from './numbers.js';
import type { Run } from './runs.js';
import type { Subject } from './subject.js';

/** Vendors agree on the official close, but count different trades towards the other prices. */
const TOLERANCE: Record<Price, number> = { open: 0.03, high: 0.05, low: 0.05, close: 0.01 };
const TOLERATED_TICKS = 1.5;

/** Every source's bar of each session that several have, the served one first. */
export type SharedSessions = ReadonlyMap<IsoDate, Run<SourcedBar>>;

export function sharedSessionsOf({ feeds }: Subject): SharedSessions {
  const shared = new Map<IsoDate, Run<SourcedBar>>();
  if (feeds.length < 2) return shared;
  for (const feed of feeds) {
    for (const bar of feed) {
      const bars = shared.get(bar.date);
      if (bars) bars.push(bar);
      else shared.set(bar.date, [bar]);
    }
  }
  for (const [date, bars] of shared) if (bars.length === 1) shared.delete(date);
  return shared;
}

/** The price on which two bars differ by more than honest vendors do, the close before any other. */
export function disputedPrice(a: SourcedBar, b: SourcedBar): Price | undefined {
  return PRICES.findLast(
    (field) =>
      a[field] !== b[field] &&
      distance(a[field], b[field]) >
        Math.max(TOLERANCE[field], TOLERATED_TICKS * tickShare(Math.max(a[field], b[field]))),
  );
}

type Agreement = (served: SourcedBar, other: SourcedBar) => boolean;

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

/** Makes a suspicion mere information when another source has the same bars. */
export function crossCheck(suspicion: Suspicion, subject: Subject, shared: SharedSessions): Suspicion {
  const { check, from, to } = suspicion;
  const agrees = CONFIRMED_BY[check];
  if (!agrees || shared.size === 0) return suspicion;
  // Sources that agree on the prices may all have seen a split that only one was asked about.
  const askedForSplits = [...subject.actionCoverage.values()].filter((days) => includes(days, to));
  if (check === 'unrecorded_split' && askedForSplits.length < 2) return suspicion;
  const isConfirmed = subject.bars
    .filter(({ date }) => from <= date && date <= to)
    .every((served) => shared.get(served.date)?.some((other) => other !== served && agrees(served, other)));
  if (!isConfirmed) return suspicion;
  return {
    ...suspicion,
    severity: 'info',
    message: `${suspicion.message.slice(0, -1)}; another source confirms the bars.`,
    evidence: { ...suspicion.evidence, confirmed: true },
  };
}
