import type { DateRange } from '../../market/ranges.js';
import type { Failure } from '../contract.js';

/** What the ledger says of a job once its passes are over. */
export interface Outcome {
  readonly failures: readonly Failure[];
  readonly notes: readonly string[];
  readonly range: DateRange;
  readonly symbols: number;
}
