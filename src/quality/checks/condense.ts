import { present } from '../../base/errors.js';
import type { Calendar } from '../../market/calendar.js';
import type { Suspicion } from '../../market/finding.js';
import { hull } from '../../market/ranges.js';
import { quarterOf } from './context.js';
import { type Run, runsOf } from './runs.js';

/**
 * With more suspicions than this of one check, source and severity in a calendar quarter, they are merged into one.
 * Counting by quarter gives the same result whichever days are being checked.
 */
const MOST_IN_A_QUARTER = 6;
const LISTED_DAYS = 20;

function combine(run: Run<Suspicion>): Suspicion {
  const [first] = run;
  if (run.length === 1) return first;
  const { from, to } = present(hull(run));
  const occurrences = run.reduce((sum, { evidence }) => sum + Number(evidence.occurrences ?? 1), 0);
  const outvoted = run.flatMap((each) => each.outvoted ?? []);
  const message = first.message.replace(
    / \(the first of \d+ such\)\.$|\.$/,
    ` (the first of ${occurrences} such).`,
  );
  return {
    ...first,
    from,
    to,
    message,
    evidence: { ...first.evidence, occurrences, days: run.slice(0, LISTED_DAYS).map((each) => each.from) },
    ...(outvoted.length > 0 && { outvoted }),
  };
}

function kindOf({ check, source, severity, evidence }: Suspicion): string {
  return [check, source, severity, evidence.dataset].join();
}

function order(a: string, b: string): number {
  return a === b ? 0 : a < b ? -1 : 1;
}

/** Merges consecutive days of one fault, and a quarter's many faults of one kind. Oldest first. */
export function condense(suspicions: readonly Suspicion[], calendar: Calendar): Suspicion[] {
  const sorted = suspicions.toSorted((a, b) => order(kindOf(a), kindOf(b)) || order(a.from, b.from));
  const merged = runsOf(sorted, (a, b) => kindOf(a) === kindOf(b) && b.from <= calendar.next(a.to)).map(
    combine,
  );
  return runsOf(merged, (a, b) => kindOf(a) === kindOf(b) && quarterOf(a.from) === quarterOf(b.from))
    .flatMap((run) => (run.length > MOST_IN_A_QUARTER ? combine(run) : run))
    .sort((a, b) => order(a.from, b.from));
}
