import type { Doubt } from '../../market/events/doubts.js';
import type { Check, Suspicion } from '../../market/finding.js';
import { hull } from '../../market/ranges.js';
import type { Subject } from './subject.js';

function checkOf({ cause, isCash }: Doubt): Check {
  if (cause === 'not_in_prices') return isCash ? 'implausible_dividend' : 'split_not_in_prices';
  return cause === 'repeat' ? 'duplicate_dividend' : 'unsettled_event';
}

/** What the reports and the prices leave unsettled about the events that bear on some bar. */
export function eventDoubts({ doubts, life }: Subject): Suspicion[] {
  const traded = hull(life);
  return doubts
    .filter(({ to }) => traded && to > traded.from)
    .map((doubt) => {
      const { from, to, cause, affects, source, message } = doubt;
      const isCritical = cause === 'not_in_prices' ? affects !== null : affects === 'split';
      return {
        from,
        to,
        check: checkOf(doubt),
        severity: isCritical ? 'critical' : 'warning',
        source,
        message,
        evidence: { cause, affects },
      };
    });
}
