/** What a run has to do. */
export interface SyncPlan {
  /** The task queue of the source, where waiting for its quota holds up no other work. */
  readonly queue: string;
  /** Instrument ids. */
  readonly due: number[];
  readonly skipped: Skipped;
  /** The counts to start from, in which each malformed symbol is a failure. */
  readonly tally: SyncCounts;
}

export interface Skipped {
  readonly fresh: number;
  /** Includes those whose ticker has passed to another security. */
  readonly delisted: number;
}

export interface SyncFailure {
  readonly symbol: string;
  readonly reason: string;
}

export interface SyncCounts {
  readonly fetched: number;
  /** Of those fetched, how many the source had nothing on. */
  readonly empty: number;
  /** New versions stored. */
  readonly changes: number;
  readonly unreadable: number;
  readonly requests: number;
  readonly failed: number;
  /** The first `MAX_FAILURES`. */
  readonly failures: readonly SyncFailure[];
  /** Why the run could not go on. */
  readonly halted: string | null;
}

export interface SyncSummary extends SyncCounts {
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
  readonly skipped: Skipped;
}

const MAX_FAILURES = 100;

export const NO_COUNTS: SyncCounts = {
  fetched: 0,
  empty: 0,
  changes: 0,
  unreadable: 0,
  requests: 0,
  failed: 0,
  failures: [],
  halted: null,
};

export function addToCounts(counts: SyncCounts, more: Partial<SyncCounts>): SyncCounts {
  const added = { ...NO_COUNTS, ...more };
  return {
    fetched: counts.fetched + added.fetched,
    empty: counts.empty + added.empty,
    changes: counts.changes + added.changes,
    unreadable: counts.unreadable + added.unreadable,
    requests: counts.requests + added.requests,
    failed: counts.failed + added.failed,
    failures: [...counts.failures, ...added.failures].slice(0, MAX_FAILURES),
    halted: counts.halted ?? added.halted,
  };
}
