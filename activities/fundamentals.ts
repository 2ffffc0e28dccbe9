import type { Skipped, SyncCounts, SyncPlan, SyncSummary } from '../src/fundamentals/contract.js';
import { planSync } from '../src/fundamentals/plan.js';
import { summarizeSync } from '../src/fundamentals/summary.js';
import { syncCompanies } from '../src/fundamentals/sync.js';
import type { IngestContext } from '../src/ingest/context.js';
import { runActivity } from './run-activity.js';

export interface FundamentalsActivities {
  planFundamentals(input: unknown): Promise<SyncPlan>;
  syncCompanies(ids: number[]): Promise<SyncCounts>;
  summarizeFundamentals(tally: SyncCounts, skipped: Skipped): Promise<SyncSummary>;
}

export function createFundamentalsActivities(context: IngestContext): FundamentalsActivities {
  return {
    planFundamentals: (input) => runActivity(() => planSync(context, input)),
    syncCompanies: (ids) => runActivity((signal) => syncCompanies(context, ids, signal)),
    summarizeFundamentals: async (tally, skipped) => summarizeSync(tally, skipped),
  };
}
