import type { Bar, RawBar } from '../../market/bar.js';
import type { Bars } from '../../market/bar-columns.js';

function isPositive(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && value < Number.POSITIVE_INFINITY;
}

function show(value: unknown): string {
  if (value === null || value === undefined) return 'missing';
  return typeof value === 'number' ? String(value) : `not a number (${JSON.stringify(value).slice(0, 30)})`;
}

/**
 * The bar, or why it cannot be used. A merely odd one, such as an open above the high, is a bar: real feeds
 * have them, and dropping them would leave gaps.
 */
export function validateBar(raw: RawBar): Bar | string {
  const { open, high, low, close, volume } = raw;
  if (!isPositive(close))
    return (close ?? open ?? high ?? low ?? null) === null ? 'no prices' : `close is ${show(close)}`;
  if (!isPositive(open)) return `open is ${show(open)}`;
  if (!isPositive(high)) return `high is ${show(high)}`;
  if (!isPositive(low)) return `low is ${show(low)}`;
  if (volume !== 0 && !isPositive(volume)) return `volume is ${show(volume)}`;
  if (high < low) return `high ${high} is below low ${low}`;
  return raw as Bar;
}

/** Whether `validateBar` would pass a row of columns. */
export function isValidRow(bars: Bars, row: number): boolean {
  const high = bars.high[row] ?? 0;
  const low = bars.low[row] ?? 0;
  const volume = bars.volume[row] ?? 0;
  return (
    isPositive(bars.open[row] ?? 0) &&
    isPositive(bars.close[row] ?? 0) &&
    isPositive(high) &&
    isPositive(low) &&
    high >= low &&
    (volume === 0 || isPositive(volume))
  );
}
