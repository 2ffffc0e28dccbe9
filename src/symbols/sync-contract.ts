// What the symbolSync workflow and its activities exchange. Types only.

import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';

export interface SyncInput {
  /** Looks these up again, whenever they last were, instead of the tracked ones that are due. */
  readonly symbols?: readonly string[];
}

/** Changes to the registry. The lists say what happened in words, and hold the first 50 of each. */
export interface Changes {
  readonly added: number;
  readonly renames: number;
  readonly delistings: number;
  readonly renamed: readonly string[];
  readonly delisted: readonly string[];
  readonly relisted: readonly string[];
  readonly reused: readonly string[];
}

export interface SyncStep {
  readonly changes: Changes;
  readonly requests: number;
  /** Why a source could not be read. */
  readonly failures: readonly string[];
}

export interface LookupStep extends SyncStep {
  /** How many instruments are still due. */
  readonly left: number;
}

export interface SyncPlan {
  /** The sources that can list the market. The first decides what is listed, and the others only add to that. */
  readonly listers: readonly string[];
  /** The instruments to look up, where the input names some. */
  readonly ids: readonly number[] | null;
  /** The requests that lookups may spend in this run. */
  readonly budget: number;
}

export interface SyncSummary extends Changes {
  readonly status: 'complete' | 'incomplete';
  readonly message: string;
  readonly requests: number;
  readonly notes: readonly string[];
}

/** The input of a backfill. */
export interface Refill extends DateRange {
  readonly symbols: string[];
  readonly timeframe: Timeframe;
}
