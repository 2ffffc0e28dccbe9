import { lookUpNext, openSync, planRefills, type SyncContext, syncListings } from '../src/symbols/sync.js';
import type { LookupStep, Refill, SyncPlan, SyncStep } from '../src/symbols/sync-contract.js';
import { runActivity } from './run-activity.js';

export interface SymbolActivities {
  openSync(input: unknown): Promise<SyncPlan>;
  syncListings(source: string, believed: boolean): Promise<SyncStep>;
  lookUpNext(ids: readonly number[] | null): Promise<LookupStep>;
  planRefills(): Promise<Refill[]>;
}

export function createSymbolActivities(context: SyncContext): SymbolActivities {
  return {
    openSync: (input) => runActivity(() => openSync(context, input)),
    syncListings: (source, believed) =>
      runActivity((signal) => syncListings(context, source, believed, signal)),
    lookUpNext: (ids) => runActivity((signal) => lookUpNext(context, ids, signal)),
    planRefills: () => runActivity(() => planRefills(context)),
  };
}
