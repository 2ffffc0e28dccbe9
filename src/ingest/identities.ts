import { someOf } from '../base/words.js';
import { earlier } from '../market/dates.js';
import type { Db } from '../store/database.js';
import { instrumentsOf } from '../store/symbols/all-instruments.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { reviewBars } from '../symbols/review.js';
import { doubtEarlierChecks, type Reviewed } from '../symbols/review-due.js';
import type { Changes } from '../symbols/sync-contract.js';
import type { IngestContext } from './context.js';
import { idsIn, type Job, NO_COUNTS, type Review } from './contract.js';
import { draftBackfill } from './job.js';
import { forBars } from './plan/for-bars.js';
import { WorkLeft } from './plan/work-left.js';

const OUT_OF_QUOTA = 'Put off to spare the quota.';
/** The result enters the workflow's history, which has to stay small. */
const MAX_NAMED = 50;

export async function reviewedIn(db: Db, job: Job): Promise<Reviewed> {
  const { XNYS } = await loadCalendars(db);
  const to = earlier(job.range.to, XNYS.lastFinished(job.startedAt, '1d'));
  return {
    scope: idsIn(job),
    sources: job.sources,
    timeframe: job.timeframe,
    sessions: XNYS.sessions({ from: job.range.from, to }),
  };
}

function notesOn({ renamed, reused }: Changes, { scope }: Job): string[] {
  // The lists tell of every rename there ever was, in the job's range or not.
  if (scope === 'market')
    return reused.length > 0
      ? [`Each of these tickers has meant more than one security: ${someOf(reused)}.`]
      : [];
  return [
    ...renamed.map((rename) => `${rename}.`),
    ...reused.map(
      (ticker) => `${ticker} has meant more than one security; see: barkeep symbols resolve ${ticker}`,
    ),
  ];
}

/** Whether a stock lacks days that replies without OTC stocks had seemed to cover. */
async function lacksOtcDays(db: Db, job: Job): Promise<boolean> {
  const workLeft = await WorkLeft.of(db, job, job.timeframe);
  return (
    workLeft.records.otc.size > 0 &&
    workLeft.gaps().some(({ instrument }) => workLeft.otcSpans(instrument).length > 0)
  );
}

/**
 * Sees to it that a backfill never joins two securities that shared a ticker, nor misses what one traded under
 * another. What it cannot finish is a failure of the run.
 * @param since When the tickers that the job last fetched under were read.
 */
export async function reviewIdentities(
  context: IngestContext,
  given: Job,
  input: unknown,
  since: number,
  signal: AbortSignal,
): Promise<Review> {
  const { db } = context.database;
  const job = forBars(given);
  const reviewed = await reviewedIn(db, job);
  if (since === job.startedAt) await doubtEarlierChecks(context, reviewed, job);
  const { changes, failures, requests, left, refusals } = await reviewBars(context, reviewed, signal);
  const reason = `${failures[0] ?? OUT_OF_QUOTA} Run the backfill again to go on.`;
  const at = context.now();
  const instruments = await instrumentsOf(db, idsIn(job));
  const changed =
    (job.scope !== 'market' && instruments.length < job.scope.length) ||
    instruments.some(({ refiledAt }) => (refiledAt ?? 0) > since) ||
    ((since === job.startedAt || requests > 0) && (await lacksOtcDays(db, job)));
  const source =
    job.sources.find((name) => context.providers.get(name)?.reference?.history) ?? job.sources[0] ?? '';
  return {
    at,
    result: {
      source,
      dataset: 'actions',
      tally: { ...NO_COUNTS, requests, outage: failures.length > 0 },
      note: [...notesOn(changes, job), ...refusals].join(' ') || null,
      failures: left.slice(0, MAX_NAMED).map(({ symbol, task }, position) => ({
        symbol:
          position === MAX_NAMED - 1 && left.length > MAX_NAMED
            ? `${left.length - position} other symbols`
            : symbol,
        missing: task,
        reason,
      })),
    },
    // The symbols that were asked for may now mean other instruments.
    scope: changed ? (await draftBackfill(context, job, input)).job.scope : null,
  };
}
