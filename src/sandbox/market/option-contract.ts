import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Listing } from './security.js';

export interface Underlying extends Listing {
  /** Its contracts are European, and settle in cash. */
  readonly isIndex: boolean;
}

export interface Terms {
  readonly root: string;
  readonly strike: number;
  /** What a price is multiplied by to give the premium of one contract. */
  readonly multiplier: number;
  /** Of the underlying, on exercise. */
  readonly shares: number;
  /** Delivered with them, after a spin-off. */
  readonly extras: readonly { readonly ticker: string; readonly shares: number }[];
}

export interface Contract extends Terms {
  /** With Polygon's prefix: `O:AAPL230616C00150000`. */
  readonly symbol: string;
  readonly underlying: Underlying;
  readonly expiration: IsoDate;
  readonly type: 'call' | 'put';
  /** While it has this symbol. A split or a delisting ends that before the expiration. */
  readonly life: DateRange;
  /** From 1, at the money when it was listed, down towards 0. */
  readonly popularity: number;
  /** The root of its random draws. */
  readonly key: number;
}

export const PREFIX = 'O:';

export function symbolOf({ root, strike }: Terms, expiration: IsoDate, type: Contract['type']): string {
  const thousandths = String(Math.round(strike * 1000)).padStart(8, '0');
  return (
    PREFIX + root + expiration.slice(2).replaceAll('-', '') + (type === 'call' ? 'C' : 'P') + thousandths
  );
}

/** As Alpaca and Yahoo spell it. */
export function bareSymbol({ symbol }: Contract): string {
  return symbol.slice(PREFIX.length);
}

/** A root has no dot: `BRKB`. */
export function standardRoot(ticker: string): string {
  return ticker.replace('.', '');
}
