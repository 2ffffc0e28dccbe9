import {
  ActivityCancellationType,
  ActivityFailure,
  type ActivityInterfaceFor,
  ApplicationFailure,
  proxyActivities,
  workflowInfo,
} from '@temporalio/workflow';
import type { IngestActivities } from '../activities/ingest.js';
import type { RunIdentity } from '../src/ingest/job.js';

/**
 * Providers' failures are retried request by request, and come back as results. What is retried here is the
 * loss of a worker or of Postgres, for about half an hour.
 */
export function activities<Kind = IngestActivities>(taskQueue?: string): ActivityInterfaceFor<Kind> {
  return proxyActivities<Kind>({
    taskQueue,
    startToCloseTimeout: '6 hours',
    heartbeatTimeout: '15 seconds',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { initialInterval: '1 second', maximumInterval: '1 minute', maximumAttempts: 35 },
  });
}

export function thisRun(): RunIdentity {
  const { firstExecutionRunId, workflowId } = workflowInfo();
  return { id: firstExecutionRunId, workflowId };
}

/** Fails the run with an activity's own message, where Temporal would say "Activity task failed". */
export async function plainly<Result>(work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof ActivityFailure && error.cause instanceof ApplicationFailure)) throw error;
    throw ApplicationFailure.nonRetryable(error.cause.message, error.cause.type);
  }
}
