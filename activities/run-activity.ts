import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { UsageError } from '../src/base/errors.js';
import { BAD_INPUT } from '../src/ingest/contract.js';

const HEARTBEAT_MS = 1000;

/**
 * Runs the body of an activity. It heartbeats throughout, waits for quota included, since that is also how
 * cancellation arrives. A user's mistake fails the run at once; anything else is retried.
 */
export async function runActivity<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const context = Context.current();
  const pulse = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return await work(context.cancellationSignal);
  } catch (error) {
    if (error instanceof UsageError) throw ApplicationFailure.nonRetryable(error.message, BAD_INPUT);
    throw error;
  } finally {
    clearInterval(pulse);
  }
}
