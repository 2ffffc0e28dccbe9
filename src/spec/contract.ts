// What the spec's workflows exchange. Imports and exports go by name, so that no URL enters a history.

import type { BackfillInput } from '../ingest/input.js';

export type JobKind = 'import' | 'export';

export interface JobName {
  readonly kind: JobKind;
  readonly name: string;
}

export interface Outcome {
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
}

export interface SyncPlan {
  readonly tracked: number | 'market';
  readonly backfills: readonly BackfillInput[];
  /** Those that have not succeeded since the spec changed. */
  readonly jobs: readonly JobName[];
  /** Whether `retain` has trades or quotes. */
  readonly expiresTicks?: boolean;
  readonly notes: readonly string[];
  readonly failures: readonly string[];
}

export interface SpecSummary extends Outcome {
  readonly requests: number;
  /** Added or revised. */
  readonly bars: number;
  readonly ticks: number;
  /** Minute bars. */
  readonly deleted: number;
  readonly deletedTicks: number;
  readonly notes: readonly string[];
  readonly failures: readonly string[];
}
