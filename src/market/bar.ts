import type { IsoDate } from './dates.js';

export interface Bar {
  /** The session, as a date on the exchange's own clock. */
  readonly date: IsoDate;
  /** The start of an intraday bar in epoch milliseconds; null for a daily one. */
  readonly time: number | null;
  readonly open: number;
  readonly high: number;
  readonly low: number;
  readonly close: number;
  readonly volume: number;
  /** The vendor's own, where it gives them. */
  readonly vwap?: number;
  readonly trades?: number;
}

export const PRICES = ['open', 'high', 'low', 'close'] as const;
export type Price = (typeof PRICES)[number];

/** A row as a source gave it: placed in time, but with its values not yet checked. */
export type RawBar = Pick<Bar, 'date' | 'time'> & {
  readonly [Field in keyof Omit<Bar, 'date' | 'time'>]: unknown;
};
