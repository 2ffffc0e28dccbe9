import { isCancellation, proxyActivities, setHandler, TemporalFailure } from '@temporalio/workflow';
import type { SpecActivities } from '../activities/spec.js';
import type { Progress } from '../src/ingest/contract.js';
import type { JobName, Outcome } from '../src/spec/contract.js';
import type { JobsInput } from '../src/spec/jobs.js';
import { activities, plainly } from './activities.js';
import { progressQuery } from './ingestion.js';

/** Few tries: a full disk will not pass in a minute, and the next interval tries again. */
const { runSpecJob } = proxyActivities<SpecActivities>({
  startToCloseTimeout: '6 hours',
  heartbeatTimeout: '1 minute',
  retry: { maximumAttempts: 3 },
});

/** Turns a step's failure into its outcome, so that the steps after it still run. */
export function asOutcome(error: unknown): Outcome {
  if (isCancellation(error) || !(error instanceof TemporalFailure)) throw error;
  return { status: 'incomplete', message: (error.cause ?? error).message };
}

export async function runJob(job: JobName): Promise<Outcome> {
  const { status, message } = await runSpecJob(job).catch(asOutcome);
  return { status, message: `The ${job.kind} ${job.name}: ${message}` };
}

/** Runs the spec's imports and exports: those of a `kind` and a `name`, or all. */
export async function specJobs(input?: JobsInput | null): Promise<Outcome> {
  const outcomes: Outcome[] = [];
  let jobs: JobName[] = [];
  setHandler(progressQuery, (): Progress => {
    const job = jobs[outcomes.length];
    const step = job ? `${job.kind} ${job.name}` : jobs.length > 0 ? 'done' : 'reading the spec';
    return { step, done: outcomes.length, total: jobs.length, requests: 0, bars: 0 };
  });
  jobs = await plainly(activities<SpecActivities>().chooseSpecJobs(input));
  for (const job of jobs) outcomes.push(await runJob(job));
  return {
    status: outcomes.every(({ status }) => status === 'complete') ? 'complete' : 'incomplete',
    message: outcomes.map(({ message }) => message).join(' ') || 'The spec has nothing to import or export.',
  };
}
