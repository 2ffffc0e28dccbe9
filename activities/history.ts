import { z } from 'zod';
import { parseInput } from '../src/base/input.js';
import { runActivity } from './run-activity.js';

export interface FillRound {
  /** Null from a worker that leaves them alone. */
  readonly holes: number | null;
  /** Until the next look. Null once no history is wanted. */
  readonly waitMs: number | null;
}

export interface HistoryActivities {
  retryHoles(input: unknown): Promise<FillRound>;
}

const LEFT_ALONE: FillRound = { holes: null, waitMs: 30_000 };

/** @param retry Starts runs, so the runtime hands it in. A worker that lives for one command has none. */
export function createHistoryActivities(retry: (() => Promise<FillRound>) | undefined): HistoryActivities {
  return {
    retryHoles: (input) =>
      runActivity(async () => {
        parseInput(z.strictObject({}, 'must be empty').nullish(), input);
        return retry ? retry() : LEFT_ALONE;
      }),
  };
}
