import type { Bar, RawBar } from '../market/bar.js';

const MAX_INT4 = 2 ** 31 - 1;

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
  const { date, time, open, high, low, close, volume, vwap, trades } = raw;
  if (!isPositive(close))
    return (close ?? open ?? high ?? low ?? null) === null ? 'no prices' : `close is ${show(close)}`;
  if (!isPositive(open)) return `open is ${show(open)}`;
  if (!isPositive(high)) return `high is ${show(high)}`;
  if (!isPositive(low)) return `low is ${show(low)}`;
  if (volume !== 0 && !isPositive(volume)) return `volume is ${show(volume)}`;
  if (high < low) return `high ${high} is below low ${low}`;
  return {
    date,
    time,
    open,
    high,
    low,
    close,
    volume,
    // A bar is whole without these two, so a bad one is left out and costs nothing else.
    vwap: isPositive(vwap) ? vwap : null,
    trades:
      typeof trades === 'number' && Number.isInteger(trades) && trades >= 0 && trades <= MAX_INT4
        ? trades
        : null,
  };
}
