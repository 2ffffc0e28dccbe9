// When a hole in the wanted history is tried again.

import { MINUTE_MS } from '../../market/dates.js';
import { includes } from '../../market/ranges.js';
import type { Retry } from '../../store/coverage/history-retries.js';

/** Minutes after each try that met an outage. The last repeats, since an outage ends some day. */
const AFTER_OUTAGE = [1, 2, 4, 8, 15, 30, 60, 60, 120, 120, 360];
/** Minutes after each try that the sources answered. What they lack for four days, they do not have. */
const AFTER_ANSWER = [1, 4, 15, 60, 240, 1440, 4320];

export type TryOutcome = 'outage' | 'answered' | 'cancelled';

/** A hole keeps its tries while it shrinks or grows at its end. Days that go missing elsewhere start afresh. */
export function retryOf(
  hole: Pick<Retry, 'dataset' | 'instrumentId' | 'days'>,
  known: Retry | undefined,
  firstDueAt: number,
): Retry {
  const { dataset, instrumentId, days } = hole;
  if (known && (known.workflowId || days.every(({ from }) => includes(known.days, from))))
    return known.workflowId ? known : { ...known, days };
  return { dataset, instrumentId, days, tries: 0, answeredTries: 0, workflowId: null, dueAt: firstDueAt };
}

export function afterTry(retry: Retry, outcome: TryOutcome, now: number): Retry {
  const minutes = {
    outage: AFTER_OUTAGE[retry.tries] ?? AFTER_OUTAGE.at(-1),
    answered: AFTER_ANSWER[retry.answeredTries],
    cancelled: undefined,
  }[outcome];
  return {
    ...retry,
    tries: retry.tries + 1,
    answeredTries: retry.answeredTries + Number(outcome === 'answered'),
    workflowId: null,
    dueAt: minutes === undefined ? null : now + minutes * MINUTE_MS,
  };
}
