// What the workflow and its activities exchange. Histories hold these shapes, so fields may be added but not changed.

import type { Job } from '../ingest/contract.js';
import type { IsoDate } from '../market/dates.js';
import type { ChainFeed, ChainLimits } from '../market/option-chain.js';

export interface Target extends ChainLimits {
  /** The underlying's instrument. */
  readonly id: number;
  readonly symbol: string;
  /** The only source that may be asked. */
  readonly source?: string;
}

export interface ChainFailure {
  readonly symbol: string;
  readonly reason: string;
}

export interface ChainJob extends Pick<Job, 'id' | 'workflowId' | 'startedAt' | 'sources' | 'notes'> {
  readonly targets: readonly Target[];
  readonly isScheduled: boolean;
  readonly retries: number;
  /** What was asked for and cannot be tried. */
  readonly failures: readonly ChainFailure[];
}

/** A run asks each source once in a round. The first is 0, and each wait after an outage begins another. */
export interface RunRound {
  readonly runId: string;
  readonly round: number;
}

export interface CaptureBrief {
  /** The capture's id. */
  readonly id: number;
  readonly session: IsoDate;
  readonly contracts: number;
  readonly feed: ChainFeed;
  readonly offHours: boolean;
}

/** What came of asking one source for one chain. */
export interface Attempt {
  readonly source: string;
  readonly capture: CaptureBrief | null;
  /** Why the next source is to be asked. Null if it need not be. */
  readonly shortfall: string | null;
  /** Whether what was stored has every contract. */
  readonly isWhole: boolean;
}

export interface BatchResult {
  /** By the position of its target. Null for one that was not tried. */
  readonly attempts: readonly (Attempt | null)[];
  readonly requests: number;
  readonly notes: readonly string[];
  /** Why the source is not to be asked again in this round. */
  readonly halted: string | null;
  /** Whether it failed in a way that may pass with time. */
  readonly outage: boolean;
}

export interface ChainTally {
  /** By the position of their target in the job. */
  readonly attempts: Attempt[][];
  /** By source. */
  readonly requests: Record<string, number>;
  readonly halted: Record<string, string>;
  notes: string[];
}

export interface ChainSummary {
  /** `idle` is a scheduled run that found nothing due. */
  readonly status: 'complete' | 'incomplete' | 'idle';
  readonly message: string;
  readonly requests: number;
  readonly contracts: number;
  readonly captures: readonly (CaptureBrief & { readonly symbol: string; readonly source: string })[];
  readonly sources: readonly { source: string; requests: number; captures: number }[];
  readonly notes: readonly string[];
  /** The first hundred; `failed` counts them all. */
  readonly failures: readonly ChainFailure[];
  readonly failed: number;
  readonly seconds: number;
}
