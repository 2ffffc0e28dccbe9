import type { MINUTE_CHECKS } from './minutes.js';
import type { DateRange } from './ranges.js';

export const SEVERITIES = ['info', 'warning', 'critical'] as const;

/** `info` is worth knowing, a `warning` may be wrong data, and `critical` very likely is. */
export type Severity = (typeof SEVERITIES)[number];

export type Check =
  | (typeof MINUTE_CHECKS)[number]
  | 'missing_sessions'
  | 'not_fetched'
  | 'unusable_row'
  | 'stale'
  | 'frozen_price'
  | 'zero_volume'
  | 'outside_range'
  | 'bad_tick'
  | 'unit_error'
  | 'unrecorded_split'
  | 'split_not_in_prices'
  | 'implausible_dividend'
  | 'duplicate_dividend'
  | 'volume_spike'
  | 'price_disagreement'
  | 'unsettled_event'
  | 'action_disagreement';

/** What a check sees in the data as it stands. A finding is one of these with a life of its own. */
export interface Suspicion extends DateRange {
  readonly check: Check;
  readonly severity: Severity;
  /** The source whose data looks wrong, where there is one. */
  readonly source: string | null;
  /** One sentence with the figures, and without the symbol. */
  readonly message: string;
  /** Small, and plain JSON. */
  readonly evidence: Readonly<Record<string, unknown>>;
  /** The sessions on which the other sources show `source`'s bar to be wrong, and have a sound one. */
  readonly outvoted?: readonly string[];
}

/** The days of an instrument to check. */
export interface Assignment {
  readonly instrumentId: number;
  readonly range: DateRange;
}

export interface InspectionSettings {
  /** The share of an instrument's sessions that may be missing before that is critical. */
  readonly maxMissing: number;
  readonly anomalies: boolean;
}

export const FINDING_STATUSES = ['open', 'acknowledged', 'resolved'] as const;
export type FindingStatus = (typeof FINDING_STATUSES)[number];

export interface Finding extends Suspicion {
  readonly id: number;
  readonly instrumentId: number;
  readonly symbol: string;
  readonly status: FindingStatus;
  /** Why it was acknowledged, or how it was resolved. */
  readonly note: string | null;
  readonly repairs: number;
  readonly repairedAt: Date | null;
  readonly raisedAt: Date;
}
