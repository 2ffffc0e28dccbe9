// What the qualityCheck workflow and its activities exchange. Types only.

import type { IsoDate } from '../market/dates.js';
import type { Severity } from '../market/finding.js';
import type { DateRange } from '../market/ranges.js';

export interface QualityJob {
  readonly scope: readonly number[] | 'all' | 'changed';
  readonly range: DateRange;
  readonly mend: boolean;
}

export interface CheckCounts {
  readonly instruments: number;
  readonly raised: number;
  readonly resolved: number;
  readonly excluded: number;
}

export interface CheckStep extends CheckCounts {
  /** The id to go on after, or null at the end. */
  readonly next: number | null;
}

export interface RepairPlan {
  readonly findingIds: readonly number[];
  readonly instrumentIds: readonly number[];
  /** In the order in which they are asked. */
  readonly sources: readonly string[];
}

export interface Repair {
  readonly symbols: string[];
  readonly from: IsoDate;
  readonly to: IsoDate;
  /** Left out for daily bars. */
  readonly timeframe?: '1m';
}

export interface QualitySummary extends CheckCounts {
  readonly status: 'complete';
  readonly message: string;
  readonly requests: number;
  readonly open: Readonly<Record<Severity, number>>;
}
