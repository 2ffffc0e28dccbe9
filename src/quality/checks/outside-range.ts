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

/** How far a price lies outside its bar's range, as a share. */
function excess({ bars }: History, row: number, price: number): number {
  return Math.max(price / (bars.high[row] ?? 0), (bars.low[row] ?? 0) / price) - 1;
}

/** Bars whose open or close is above their high or below their low. */
export function outsideRange(history: History): Suspicion[] {
  const found: Suspicion[] = [];
  for (let row = 0; row < history.bars.length; row++) {
    const ofOpen = excess(history, row, history.traded(row, 'open'));
    const ofClose = excess(history, row, history.traded(row, 'close'));
    const size = Math.max(ofOpen, ofClose);
    if (size <= ROUNDING) continue;
    const field = ofOpen > ofClose ? 'open' : 'close';
    const { date, source, high, low, [field]: price } = history.bar(row);
    const isSlight =
      size < Math.max(history.isLiquid(row, 'around') ? WARNING : THIN_WARNING, 2 * tickShare(low));
    found.push({
      ...day(date),
      check: 'outside_range',
      severity: isSlight ? 'info' : size < CRITICAL ? 'warning' : 'critical',
      source,
      message: `The ${field} of ${price} is ${percent(size)} outside the range of ${low} to ${high}.`,
      evidence: { field, price, low, high },
    });
  }
  return found;
}
