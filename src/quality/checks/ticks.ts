import type { Price } from '../../market/bar.js';
import type { Bars } from '../../market/bar-columns.js';
import { day } from '../../market/ranges.js';
import {
  type Anomaly,
  isHundredfold,
  LEAST_DEVIATIONS,
  LEAST_MOVE,
  NEWS_ACTIVITY,
  tickSeverity,
} from './anomaly.js';
import type { History } from './history.js';
import { distance, rounded } from './numbers.js';

/** Heavy trading explains an intraday extreme up to this far out. */
const LARGEST_NEWS_MOVE = Math.log(8);

/** How far a price lies outside the span of some others. */
function beyond(price: number, others: readonly number[]): number {
  return Math.max(Math.log(price / Math.max(...others)), Math.log(Math.min(...others) / price));
}

/** From a bar's lowest price to its highest. In a faulty bar those may be the open or the close. */
function spread(bars: Bars, row: number): number {
  const open = bars.open[row] ?? 0;
  const close = bars.close[row] ?? 0;
  return distance(Math.max(open, close, bars.high[row] ?? 0), Math.min(open, close, bars.low[row] ?? 0));
}

/** The price of a bar that nothing around it supports. */
function strayPrice(history: History, row: number): { field: Price; size: number } | undefined {
  const price = (field: Price): number => history.price(row, field);
  const around = [
    ...(history.isNear(row, row - 1) ? [history.price(row - 1)] : []),
    ...(history.isNear(row, row + 1) ? [history.price(row + 1, 'open')] : []),
  ];
  const body = [price('open'), price('close'), ...around];
  const [worst] = [
    { field: 'open' as const, size: beyond(price('open'), [price('close'), ...around]) },
    { field: 'close' as const, size: beyond(price('close'), [price('open'), ...around]) },
    { field: 'high' as const, size: Math.log(price('high') / Math.max(...body)) },
    { field: 'low' as const, size: Math.log(Math.min(...body) / price('low')) },
  ].sort((a, b) => b.size - a.size);
  return worst && worst.size >= LEAST_MOVE ? worst : undefined;
}

/** Single prices that are far from the rest of their bar, the close before and the open after. */
export function badTicks(history: History): Anomaly[] {
  const found: Anomaly[] = [];
  for (let row = 0; row < history.bars.length; row++) {
    if (spread(history.bars, row) < LEAST_MOVE) continue;
    const stray = strayPrice(history, row);
    if (!stray) continue;
    const { field, size } = stray;
    const deviations = size / history.usualMove(row);
    const isNews = (history.activity(row) ?? 0) >= NEWS_ACTIVITY && size < LARGEST_NEWS_MOVE;
    if (deviations < LEAST_DEVIATIONS || isNews) continue;
    const bar = history.bar(row);
    const { open, high, low, close, date, source } = bar;
    found.push({
      ...day(date),
      check: isHundredfold(size) ? 'unit_error' : 'bad_tick',
      severity: tickSeverity(size),
      source,
      message: `The ${field} of ${bar[field]} is a factor of ${rounded(Math.exp(size), 3)} from the prices around it, ${Math.round(deviations)} times its usual daily move.`,
      evidence: { field, open, high, low, close, deviations: Math.round(deviations) },
      swing: { size, like: field === 'low' ? 'dip' : field === 'high' ? 'peak' : 'range' },
    });
  }
  return found;
}
