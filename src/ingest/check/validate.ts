import type { Bar, RawBar } from '../../market/bar.js';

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
