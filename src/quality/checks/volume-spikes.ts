import { formatNumber } from '../../base/words.js';
import type { Suspicion } from '../../market/finding.js';
import { day } from '../../market/ranges.js';
import type { History } from './history.js';
import { distance } from './numbers.js';

/** Multiples of the usual volume. Index changes and block trades really reach `NOTABLE`, so that is only `info`. */
const NOTABLE = 20;
const WARNING = 50;
const OVER_DAY_BEFORE = 10;
const CALM_DEVIATIONS = 4;

/** Volume out of all proportion in a liquid instrument, on a day when its price did nothing unusual. */
export function volumeSpikes(history: History): Suspicion[] {
  const found: Suspicion[] = [];
  for (let row = 1; row < history.bars.length; row++) {
    if (history.volume(row) <= OVER_DAY_BEFORE * history.volume(row - 1)) continue;
    const usual = Math.max(history.usualVolume(row, 'before'), history.usualVolume(row, 'after'));
    const multiple = Math.round(history.volume(row) / usual);
    if (multiple < NOTABLE || !history.isLiquid(row, 'before')) continue;
    const { date, source, volume, high, low } = history.bar(row);
    const move = Math.max(distance(history.price(row), history.price(row - 1)), distance(high, low));
    if (move > CALM_DEVIATIONS * history.volatility(row)) continue;
    found.push({
      ...day(date),
      check: 'volume_spike',
      severity: multiple >= WARNING ? 'warning' : 'info',
      source,
      message: `The volume of ${formatNumber(volume)} is ${formatNumber(multiple)} times the usual, with no unusual move in the price.`,
      evidence: { volume, multiple },
    });
  }
  return found;
}
