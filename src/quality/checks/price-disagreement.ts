import { count } from '../../base/words.js';
import type { Price } from '../../market/bar.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import { daysBetween, type IsoDate } from '../../market/dates.js';
import type { Check, Suspicion } from '../../market/finding.js';
import { day, overlaps } from '../../market/ranges.js';
import { CLOSED_DAYS } from './context.js';
import { type Run, runsOf, spanOf } from './runs.js';
import { disputedPrice, type SharedSessions } from './shared-sessions.js';
import { bestOf, type Subject } from './subject.js';

interface Dispute {
  readonly date: IsoDate;
  /** Among the sessions that several sources have. */
  readonly position: number;
  readonly bars: Run<SourcedBar>;
  readonly field: Price;
  /** The source that all the others, being two or more, agree against. */
  readonly odd: string | undefined;
}

/** What is wrong with the prices of a series. */
type Examiner = (bars: Subject['bars']) => Suspicion[];

/** These are seen only where they start or end, and spoil every day between. */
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

function disputes(shared: SharedSessions): Dispute[] {
  return [...shared]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([date, bars], position) => {
      const field = firstDispute(bars);
      return field ? [{ date, position, bars, field, odd: oddOneOut(bars) }] : [];
    });
}

/** The days of a run that some faults cast doubt on. */
function doubted(run: Run<Dispute>, faults: readonly Suspicion[]): IsoDate[] {
  const isLasting = faults.some((fault) => LASTING.includes(fault.check) && overlaps(fault, spanOf(run)));
  return run
    .map(({ date }) => date)
    .filter((date) => isLasting || faults.some((fault) => overlaps(fault, day(date))));
}

/**
 * Traded prices do jump at a split, and sources derive theirs from their own list of splits. So a source is not
 * at fault for lacking another's split, nor for differing before a jump that may be a real one.
 */
function convicts({ check, source, evidence, to }: Suspicion, [first]: Run<Dispute>): boolean {
  if (check === 'split_not_in_prices') return evidence.splitSource === source;
  return check !== 'unrecorded_split' || to <= first.date;
}

type Verdict = Pick<Suspicion, 'source' | 'severity' | 'outvoted'> & { readonly reason: string };

function verdict(run: Run<Dispute>, served: readonly Suspicion[], rival: readonly Suspicion[]): Verdict {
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
    const [ours, theirs] = [doubted(run, served), new Set(doubted(run, rival))];
    const grounds = served.filter((fault) => convicts(fault, run));
    const outvoted = doubted(run, grounds).filter((date) => !theirs.has(date));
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
  subject: Subject,
  shared: SharedSessions,
  faults: readonly Suspicion[],
  examine: Examiner,
): Suspicion[] {
  const found = disputes(shared);
  if (found.length === 0) return [];
  const rivals = found.flatMap(({ bars }) => bars.slice(1, 2));
  const rivalFaults = examine(bestOf([rivals, subject.bars]));
  const parties = ({ bars, odd }: Dispute): string => [odd, ...bars.map(({ source }) => source)].join();
  return runsOf(
    found,
    (a, b) =>
      b.position === a.position + 1 &&
      daysBetween(a.date, b.date) <= CLOSED_DAYS &&
      parties(a) === parties(b),
  ).map((run) => {
    const [{ bars, field, date }] = run;
    const { reason, ...blame } = verdict(run, faults, rivalFaults);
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
