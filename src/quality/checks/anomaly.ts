import type { Suspicion } from '../../market/finding.js';
import type { MarketDay } from '../../store/quality/inspection.js';

/** A suspicion from one series alone, which the market or another source may yet clear. */
export interface Anomaly extends Suspicion {
  /** The size of a one-day move as a logarithm, and what to compare it with in other instruments. */
  readonly swing?: { readonly size: number; readonly like: 'dip' | 'peak' | 'range' };
}

/** In a panic, single stocks go many times as far as the median one. */
const MARKET_MULTIPLE = { dip: 10, peak: 10, range: 4 };
/** No panic excuses more, so that a source which spoils every bar of a day is still caught. */
const LARGEST_EXCUSED = Math.log(1.8);

export function isMarketWide({ swing }: Anomaly, market: MarketDay | undefined): boolean {
  if (!swing || !market) return false;
  return swing.size <= Math.min(MARKET_MULTIPLE[swing.like] * market[swing.like], LARGEST_EXCUSED);
}

/** A move below either is never an anomaly. */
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
