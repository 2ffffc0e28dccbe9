import { z } from 'zod';
import { fields, parseInput } from '../src/base/input.js';
import type { JobName, Outcome, SyncPlan } from '../src/spec/contract.js';
import { awaitsListing, followSpec } from '../src/spec/follow.js';
import { chooseJobs, runJob, type SpecContext } from '../src/spec/jobs.js';
import { enforceRetention, enforceTickRetention } from '../src/spec/retention.js';
import { runActivity } from './run-activity.js';

/** The revision only tells one apply's run from another's. A run always follows the spec in force. */
const syncInput = fields({ revision: z.int('must be a whole number').optional() });

export interface SpecActivities {
  /** Brings the schedules in line, and says whether the market's list must be fetched. */
  openSpecSync(input: unknown): Promise<boolean>;
  followSpec(): Promise<SyncPlan>;
  enforceRetention(): Promise<number>;
  enforceTickRetention(): Promise<number>;
  chooseSpecJobs(input: unknown): Promise<JobName[]>;
  runSpecJob(job: JobName): Promise<Outcome>;
}

/** Schedules belong to the runtime, which is above this layer and so hands them in. */
export function createSpecActivities(context: SpecContext, schedule: () => Promise<void>): SpecActivities {
  return {
    openSpecSync: (input) =>
      runActivity(async () => {
        parseInput(syncInput, input ?? {});
        await schedule();
        return awaitsListing(context);
      }),
    followSpec: () => runActivity(() => followSpec(context)),
    enforceRetention: () => runActivity(() => enforceRetention(context)),
    enforceTickRetention: () => runActivity(() => enforceTickRetention(context)),
    chooseSpecJobs: (input) => runActivity(() => chooseJobs(context.database.db, input)),
    runSpecJob: (job) => runActivity((signal) => runJob(context, job, signal)),
  };
}
