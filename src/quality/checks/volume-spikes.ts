import { formatNumber } from '../../base/words.js';
import type { Suspicion } from '../../market/finding.js';
import { day } from '../../market/ranges.js';
import type { History } from './history.js';
import { distance } from './numbers.js';

/** Multiples of the usual volume. Index changes and block trades do reach the first. */
const NOTABLE = 20;
const WARNING = 50;
const OVER_DAY_BEFORE = 10;
const CALM_DEVIATIONS = 4;

/** Volume out of all proportion in a liquid instrument, on a day when its price did nothing unusual. */
export function volumeSpikes(history: History): Suspicion[] {
  const found: Suspicion[] = [];
  for (let at = 1; at < history.bars.length; at++) {
    if (history.volume(at) <= OVER_DAY_BEFORE * history.volume(at - 1)) continue;
    const usual = Math.max(history.usualVolume(at, 'before'), history.usualVolume(at, 'after'));
    const multiple = Math.round(history.volume(at) / usual);
    if (multiple < NOTABLE || !history.isLiquid(at, 'before')) continue;
    const { date, source, volume, high, low } = history.bar(at);
    const move = Math.max(distance(history.price(at), history.price(at - 1)), distance(high, low));
    if (move > CALM_DEVIATIONS * history.volatility(at)) continue;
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
