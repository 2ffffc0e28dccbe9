import type { Suspicion } from '../../market/finding.js';
import type { MarketDay } from '../../store/quality/inspection.js';

/** A suspicion that rests on one series alone. A market-wide move, or a second source, may still explain it. */
export interface Anomaly extends Suspicion {
  /** The size of a one-day move as a logarithm, and which measure of the market's day it is compared with. */
  readonly swing?: { readonly size: number; readonly like: 'dip' | 'peak' | 'range' };
}

/** On a day of panic, a single stock may move this many times as far as the median stock. */
const MARKET_MULTIPLE = { dip: 10, peak: 10, range: 4 };
/**
 * A larger move is never put down to the market, so that a source which spoils every bar of a day is still caught.
 */
const LARGEST_EXCUSED = Math.log(1.8);

export function isMarketWide({ swing }: Anomaly, market: MarketDay | undefined): boolean {
  if (!swing || !market) return false;
  return swing.size <= Math.min(MARKET_MULTIPLE[swing.like] * market[swing.like], LARGEST_EXCUSED);
}

/** An anomaly is a move of at least this size, and of at least this many standard deviations. */
export const LEAST_MOVE = Math.log(1.1);
export const LEAST_DEVIATIONS = 8;
/** News brings at least this multiple of the usual volume, and a misprint does not. */
export const NEWS_ACTIVITY = 3;

export function isHundredfold(size: number): boolean {
  return Math.abs(size - Math.log(100)) < 0.25;
}

export function tickSeverity(size: number): 'warning' | 'critical' {
  return size > LARGEST_EXCUSED ? 'critical' : 'warning';
}
