import type { IngestContext } from '../src/ingest/context.js';
import type {
  FollowUp,
  Job,
  Pass,
  PassPlan,
  PassResult,
  Preview,
  Review,
  Summary,
  Tally,
} from '../src/ingest/contract.js';
import { runBatch } from '../src/ingest/fetch/run-batch.js';
import { reviewIdentities } from '../src/ingest/identities.js';
import { type DailyJob, openBackfill, openDailyEod, type RunIdentity } from '../src/ingest/job.js';
import { closePass } from '../src/ingest/load/close-pass.js';
import { planFollowUps } from '../src/ingest/plan/follow-ups.js';
import { planPass } from '../src/ingest/plan/pass.js';
import { previewBackfill } from '../src/ingest/plan/preview.js';
import { summarize } from '../src/ingest/report/summary.js';
import type { Call } from '../src/providers/provider.js';
import { attend } from './attend.js';

export interface IngestActivities {
  openBackfill(run: RunIdentity, input: unknown): Promise<Job>;
  previewBackfill(run: RunIdentity, input: unknown): Promise<Preview>;
  openDailyEod(run: RunIdentity, input: unknown): Promise<DailyJob>;
  planPass(job: Job, pass: Pass): Promise<PassPlan>;
  runBatch(job: Job, pass: Pass, batch: number): Promise<Tally>;
  closePass(job: Job, pass: Pass, tally: Tally): Promise<void>;
  reviewIdentities(job: Job, input: unknown, since: number): Promise<Review>;
  planFollowUps(job: Job, fetched: boolean): Promise<FollowUp[]>;
  summarize(job: Job, results: PassResult[]): Promise<Summary>;
}

export function createIngestActivities(context: IngestContext): IngestActivities {
  const callFor = (job: Job, signal: AbortSignal): Call => ({ signal, urgent: job.type === 'dailyEod' });
  return {
    openBackfill: (run, input) => attend(() => openBackfill(context, run, input)),
    previewBackfill: (run, input) => attend(() => previewBackfill(context, run, input)),
    openDailyEod: (run, input) => attend(() => openDailyEod(context, run, input)),
    planPass: (job, pass) => attend((signal) => planPass(context, job, pass, callFor(job, signal))),
    runBatch: (job, pass, batch) =>
      attend((signal) => runBatch(context, job, pass, batch, callFor(job, signal))),
    closePass: (job, pass, tally) => attend(() => closePass(context, job, pass, tally)),
    reviewIdentities: (job, input, since) =>
      attend((signal) => reviewIdentities(context, job, input, since, signal)),
    planFollowUps: (job, fetched) => attend(() => planFollowUps(context, job, fetched)),
    summarize: (job, results) => attend(() => summarize(context, job, results)),
  };
}
