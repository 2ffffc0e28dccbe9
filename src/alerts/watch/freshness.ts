import type { Staleness } from '../../symbols/staleness.js';
import { CAUSES_OF_STALENESS, staleKey } from '../keys.js';
import type { Report } from './observations.js';

/** One trouble a symbol, so that one which is stale for good cannot hide the rest. */
export function watchFreshness({ due, stale }: Staleness): Report {
  return {
    topic: 'freshness',
    observations: stale
      // A symbol that was never fetched is not stale. Either Barkeep has just started, or it is a typo, which its run
      // has already reported.
      .filter(({ coveredThrough }) => coveredThrough)
      .map(({ symbol, coveredThrough }) => ({
        key: staleKey(symbol),
        severity: 'warning',
        message: `Data for ${symbol} ends on ${coveredThrough}, and ${due} is due.`,
        causedBy: CAUSES_OF_STALENESS,
      })),
    endingIfAbsent: (key) => `Data for ${key.slice(staleKey('').length)} is no longer stale.`,
  };
}
