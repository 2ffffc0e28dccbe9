import type { Bar as StoredBar } from '../../market/bar.js';

/** With the two fields that Polygon and Alpaca send and Barkeep does not keep. */
export interface Bar extends Omit<StoredBar, 'vwap' | 'trades'> {
  readonly vwap: number | null;
  readonly trades: number | null;
}
