import type { Skipped, SyncPlan, SyncSummary, SyncTally } from '../src/fundamentals/contract.js';
import { planSync } from '../src/fundamentals/plan.js';
import { summarizeSync } from '../src/fundamentals/summary.js';
import { syncCompanies } from '../src/fundamentals/sync.js';
import type { IngestContext } from '../src/ingest/context.js';
import { attend } from './attend.js';

export interface FundamentalsActivities {
  planFundamentals(input: unknown): Promise<SyncPlan>;
  syncCompanies(ids: number[]): Promise<SyncTally>;
  summarizeFundamentals(tally: SyncTally, skipped: Skipped): Promise<SyncSummary>;
}

export function createFundamentalsActivities(context: IngestContext): FundamentalsActivities {
  return {
    planFundamentals: (input) => attend(() => planSync(context, input)),
    syncCompanies: (ids) => attend((signal) => syncCompanies(context, ids, signal)),
    summarizeFundamentals: async (tally, skipped) => summarizeSync(tally, skipped),
  };
}
