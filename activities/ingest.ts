import type { IngestContext } from '../src/ingest/context.js';
import type {
  FollowUp,
  Job,
  Pass,
  PassPlan,
  PassResult,
  Preview,
  Review,
  RunCounts,
  Summary,
} from '../src/ingest/contract.js';
import { isOptionPass } from '../src/ingest/contract.js';
import { runOptionBatch } from '../src/ingest/fetch/option-batch.js';
import { runBatch } from '../src/ingest/fetch/run-batch.js';
import { reviewIdentities } from '../src/ingest/identities.js';
import { type DailyJob, openBackfill, openDailyEod, type RunIdentity } from '../src/ingest/job.js';
import { closeOptionPass } from '../src/ingest/load/close-option-pass.js';
import { closePass } from '../src/ingest/load/close-pass.js';
import { planFollowUps } from '../src/ingest/plan/follow-ups.js';
import { planOptionPass } from '../src/ingest/plan/option-pass.js';
import { planPass } from '../src/ingest/plan/pass.js';
import { previewBackfill } from '../src/ingest/plan/preview.js';
import { summarize } from '../src/ingest/report/summary.js';
import type { Call } from '../src/providers/provider.js';
import { refreshUniverses } from '../src/symbols/universe-define.js';
import { runActivity } from './run-activity.js';

export interface IngestActivities {
  openBackfill(run: RunIdentity, input: unknown): Promise<Job>;
  previewBackfill(run: RunIdentity, input: unknown): Promise<Preview>;
  openDailyEod(run: RunIdentity, input: unknown): Promise<DailyJob>;
  planPass(job: Job, pass: Pass): Promise<PassPlan>;
  runBatch(job: Job, pass: Pass, batch: number): Promise<RunCounts>;
  closePass(job: Job, pass: Pass, tally: RunCounts): Promise<void>;
  reviewIdentities(job: Job, input: unknown, since: number): Promise<Review>;
  planFollowUps(job: Job, fetched: boolean): Promise<FollowUp[]>;
  refreshUniverses(): Promise<void>;
  summarize(job: Job, results: PassResult[]): Promise<Summary>;
}

export function createIngestActivities(context: IngestContext): IngestActivities {
  const callFor = (job: Job, signal: AbortSignal): Call => ({ signal, urgent: job.type === 'dailyEod' });
  return {
    openBackfill: (run, input) => runActivity(() => openBackfill(context, run, input)),
    previewBackfill: (run, input) => runActivity(() => previewBackfill(context, run, input)),
    openDailyEod: (run, input) => runActivity(() => openDailyEod(context, run, input)),
    planPass: (job, pass) =>
      runActivity((signal) =>
        isOptionPass(job, pass)
          ? planOptionPass(context, job, pass, callFor(job, signal))
          : planPass(context, job, pass, callFor(job, signal)),
      ),
    runBatch: (job, pass, batch) =>
      runActivity((signal) =>
        isOptionPass(job, pass)
          ? runOptionBatch(context, job, pass, batch, callFor(job, signal))
          : runBatch(context, job, pass, batch, callFor(job, signal)),
      ),
    closePass: (job, pass, tally) =>
      runActivity(() =>
        isOptionPass(job, pass) ? closeOptionPass(context, job, pass) : closePass(context, job, pass, tally),
      ),
    reviewIdentities: (job, input, since) =>
      runActivity((signal) => reviewIdentities(context, job, input, since, signal)),
    planFollowUps: (job, fetched) => runActivity(() => planFollowUps(context, job, fetched)),
    refreshUniverses: () => runActivity(() => refreshUniverses(context.database)),
    summarize: (job, results) => runActivity(() => summarize(context, job, results)),
  };
}
