import { count } from '../../base/words.js';
import type { Price } from '../../market/bar.js';
import { filterBars, type SourcedBar, type SourcedBars } from '../../market/bar-columns.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import type { Check, Suspicion } from '../../market/finding.js';
import { day, overlaps } from '../../market/ranges.js';
import { CLOSED_DAYS } from './context.js';
import { barsOn, bestOf, type Feed } from './feeds.js';
import { type Run, runsOf, spanOf } from './runs.js';
import { disputedDays, disputedPrice, hasSharedSession } from './shared-sessions.js';

interface Dispute {
  readonly date: IsoDate;
  /** Every source's, the served one first. */
  readonly bars: Run<SourcedBar>;
  readonly field: Price;
  /** The source that all the others, being two or more, agree against. */
  readonly odd: string | undefined;
}

/** What is wrong with the prices of a series. */
type PriceCheck = (bars: SourcedBars) => Suspicion[];

/** These faults are reported only on the day that they start or end, but spoil every day in between. */
const LASTING: readonly Check[] = ['unit_error', 'unrecorded_split', 'split_not_in_prices'];

function firstDispute(bars: readonly SourcedBar[]): Price | undefined {
  for (const a of bars) {
    for (const b of bars) {
      const field = a === b ? undefined : disputedPrice(a, b);
      if (field) return field;
    }
  }
  return undefined;
}

function oddOneOut(bars: readonly SourcedBar[]): string | undefined {
  if (bars.length < 3) return undefined;
  return bars.find((bar) => {
    const others = bars.filter((other) => other !== bar);
    return !firstDispute(others) && others.every((other) => disputedPrice(bar, other));
  })?.source;
}

function disputes(feeds: readonly Feed[]): Dispute[] {
  return disputedDays(feeds).flatMap((day) => {
    const [served, ...others] = barsOn(feeds, day);
    if (!served) return [];
    const bars: Run<SourcedBar> = [served, ...others];
    const field = firstDispute(bars);
    return field ? [{ date: served.date, bars, field, odd: oddOneOut(bars) }] : [];
  });
}

/** The history as it would be served if each disputed bar gave way to that of the next source. */
function withNextSource(feeds: readonly Feed[], found: readonly Dispute[]): SourcedBars {
  const servedBy = new Map(found.map(({ date, bars }) => [dayNumber(date), bars[0].source]));
  return bestOf(
    feeds.map((feed) => filterBars(feed, (row) => servedBy.get(feed.day[row] ?? 0) !== feed.source)),
  );
}

/** Whether a dispute carries on the one before: it is among the same sources, and they did not agree in between. */
function continues(feeds: readonly Feed[], before: Dispute, dispute: Dispute): boolean {
  const sourcesOf = ({ bars, odd }: Dispute): string => [odd, ...bars.map(({ source }) => source)].join();
  const [from, to] = [dayNumber(before.date), dayNumber(dispute.date)];
  return (
    to - from <= CLOSED_DAYS && sourcesOf(before) === sourcesOf(dispute) && !hasSharedSession(feeds, from, to)
  );
}

/** The days of a run that some faults cast doubt on. */
function doubted(run: Run<Dispute>, faults: readonly Suspicion[]): IsoDate[] {
  const isLasting = faults.some((fault) => LASTING.includes(fault.check) && overlaps(fault, spanOf(run)));
  return run
    .map(({ date }) => date)
    .filter((date) => isLasting || faults.some((fault) => overlaps(fault, day(date))));
}

/**
 * Whether a fault of the served prices shows their source to be the wrong one in a dispute. Prices that do not fit a
 * split count only against the source that reported the split. What looks like an unrecorded split may be a real one,
 * so it does not count against the days before it.
 */
function blamesSource({ check, source, evidence, to }: Suspicion, [first]: Run<Dispute>): boolean {
  if (check === 'split_not_in_prices') return evidence.splitSource === source;
  return check !== 'unrecorded_split' || to <= first.date;
}

type Verdict = Pick<Suspicion, 'source' | 'severity' | 'outvoted'> & { readonly reason: string };

function verdict(
  run: Run<Dispute>,
  served: readonly Suspicion[],
  alternative: readonly Suspicion[],
): Verdict {
  const [{ bars, odd }] = run;
  const [{ source }] = bars;
  if (odd) {
    const outvoted = run.map(({ date }) => date);
    return {
      source: odd,
      severity: odd === source ? 'critical' : 'warning',
      outvoted,
      reason: `${odd} is the odd one out`,
    };
  }
  if (bars.length === 2) {
    const [ours, theirs] = [doubted(run, served), new Set(doubted(run, alternative))];
    const blaming = served.filter((fault) => blamesSource(fault, run));
    const outvoted = doubted(run, blaming).filter((date) => !theirs.has(date));
    if (outvoted.length > 0)
      return {
        source,
        severity: 'critical',
        outvoted,
        reason: `only ${source} is out of line with the days around`,
      };
    if (ours.length === 0 && theirs.size === run.length) {
      return {
        source: bars[1]?.source ?? null,
        severity: 'info',
        reason: 'the served prices are the sound ones',
      };
    }
  }
  return { source: null, severity: 'warning', reason: 'nothing shows which is right' };
}

/** Sessions on which the sources' prices differ, and who is wrong where that can be told. */
export function priceDisagreements(
  feeds: readonly Feed[],
  faults: readonly Suspicion[],
  checkPrices: PriceCheck,
): Suspicion[] {
  const found = disputes(feeds);
  if (found.length === 0) return [];
  const alternativeFaults = checkPrices(withNextSource(feeds, found));
  return runsOf(found, (a, b) => continues(feeds, a, b)).map((run) => {
    const [{ bars, field, date }] = run;
    const { reason, ...blame } = verdict(run, faults, alternativeFaults);
    const quotes = bars.map((bar) => `${bar[field]} at ${bar.source}`).join(', ');
    const extent = run.length > 1 ? `, the first of ${count(run.length, 'session')} that differ` : '';
    return {
      ...spanOf(run),
      ...blame,
      check: 'price_disagreement',
      message: `The ${field} of ${date} is ${quotes}${extent}; ${reason}.`,
      evidence: {
        field,
        sessions: run.length,
        prices: Object.fromEntries(bars.map((bar) => [bar.source, bar[field]])),
      },
    };
  });
}
