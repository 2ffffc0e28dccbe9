import { continueAsNew, setHandler } from '@temporalio/workflow';
import type { FundamentalsActivities } from '../activities/fundamentals.js';
import { addToCounts, type SyncPlan, type SyncSummary } from '../src/fundamentals/contract.js';
import type { FundamentalsSyncInput } from '../src/fundamentals/input.js';
import { activities, plainly } from './activities.js';
import { progressQuery } from './ingestion.js';

/** A minute's worth at Yahoo's default quota. One batch runs at a time, which leaves the queue's other slots to bars. */
const BATCH_SIZE = 10;
const BATCHES_PER_HISTORY = 100;

/** The plan with only what is left of it, and how many symbols came before. */
interface Checkpoint extends SyncPlan {
  readonly done: number;
}

/** Fetches company data that is due. Callers give `input` only, or nothing. */
export async function fundamentalsSync(
  input?: FundamentalsSyncInput | null,
  resume?: Checkpoint,
): Promise<SyncSummary> {
  let at = resume;
  setHandler(progressQuery, () => ({
    step: at ? 'company data from yahoo' : 'working out what is due',
    done: at?.done ?? 0,
    total: at ? at.done + at.due.length : 0,
    requests: at?.tally.requests ?? 0,
    bars: 0,
  }));
  const { planFundamentals, summarizeFundamentals } = activities<FundamentalsActivities>();
  at ??= { ...(await plainly(planFundamentals(input))), done: 0 };
  const { syncCompanies } = activities<FundamentalsActivities>(at.queue);
  for (let batches = 0; at.due.length > 0 && !at.tally.halted; batches++) {
    if (batches === BATCHES_PER_HISTORY) await continueAsNew(null, at);
    const batch: number[] = at.due.slice(0, BATCH_SIZE);
    const tally = addToCounts(at.tally, await plainly(syncCompanies(batch)));
    at = { ...at, tally, due: at.due.slice(batch.length), done: at.done + batch.length };
  }
  return plainly(summarizeFundamentals(at.tally, at.skipped));
}
