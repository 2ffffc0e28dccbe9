import type { SourcedBar } from '../../market/bar-columns.js';
import type { Suspicion } from '../../market/finding.js';
import { day } from '../../market/ranges.js';
import type { History } from './history.js';
import { percent, tickShare } from './numbers.js';

/** An auction price is often a little outside the range of continuous trading. */
const WARNING = 0.02;
/** A thin stock's open and close may be quotes, and its range that of a trade or two. */
const THIN_WARNING = 0.05;
const CRITICAL = 0.1;
const ROUNDING = 1e-6;

function excess(price: number, { high, low }: SourcedBar): number {
  return Math.max(price / high, low / price) - 1;
}

/** Bars whose open or close is above their high or below their low. */
export function outsideRange(history: History): Suspicion[] {
  return history.bars
    .filter((bar) => excess(bar.open, bar) > ROUNDING || excess(bar.close, bar) > ROUNDING)
    .map((bar) => {
      const { high, low, source } = bar;
      const field = excess(bar.open, bar) > excess(bar.close, bar) ? 'open' : 'close';
      const size = excess(bar[field], bar);
      const isLiquid = history.isLiquid(history.positionOf(bar.date), 'around');
      const isSlight = size < Math.max(isLiquid ? WARNING : THIN_WARNING, 2 * tickShare(low));
      return {
        ...day(bar.date),
        check: 'outside_range',
        severity: isSlight ? 'info' : size < CRITICAL ? 'warning' : 'critical',
        source,
        message: `The ${field} of ${bar[field]} is ${percent(size)} outside the range of ${low} to ${high}.`,
        evidence: { field, price: bar[field], low, high },
      };
    });
}
