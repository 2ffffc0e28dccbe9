import type { Bar as StoredBar } from '../../market/bar.js';

/** Polygon and Alpaca send a VWAP and a count of trades, or leave them out. */
export interface Bar extends Omit<StoredBar, 'vwap' | 'trades'> {
  readonly vwap: number | null;
  readonly trades: number | null;
}
