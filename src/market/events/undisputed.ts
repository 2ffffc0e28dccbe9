// Nearly every occasion is a small dividend on which the sources agree. No step in the price could put that in
// doubt, so its outcomes need not be weighed.

import type { Account, Outcome } from './accounts.js';
import { CLEAR_LEAD, COST } from './costs.js';
import { LEAST_MOVABLE } from './outcomes.js';
import { mostSupport, type PriceSteps } from './price-steps.js';
import { isGain } from './readings.js';

/** What the prices would have to say against a dividend that their own source lists, to raise a doubt. */
const SUPPORT_TO_DOUBT = COST.inventedCash - COST.event - CLEAR_LEAD;
/** Leaves room for rounding. */
const MARGIN = 0.99;

/** What weighing would give with no doubt, provided that no source is silent. Undefined if it takes weighing to tell. */
export function undisputedDividend(accounts: readonly Account[], steps: PriceSteps): Outcome | undefined {
  const [best] = accounts;
  const reading = best?.cash?.readings[0];
  const exDate = best?.cash?.dates[0];
  if (!best || !reading || !exDate) return undefined;
  const { value, parts } = reading;
  const agrees = ({ split, spinOff, cash }: Account): boolean =>
    !split &&
    !spinOff &&
    cash?.rows.length === 1 &&
    cash.dates.length === 1 &&
    // A special dividend or a gain may be a second payment of the same size.
    cash.rows.every(
      (row) => row.exDate === exDate && row.value === value && row.type !== 'special' && !isGain(row),
    );
  if (!accounts.every(agrees) || !accounts.some(({ cash }) => cash?.invented === COST.inventedCash))
    return undefined;
  // With no close before it, the prices say nothing of a dividend.
  const before = steps.before(exDate);
  const factor = before ? 1 - value / before.close : 1;
  const isSmall =
    Math.abs(Math.log(factor)) < LEAST_MOVABLE && mostSupport(factor) < MARGIN * SUPPORT_TO_DOUBT;
  return isSmall ? { cash: { value, parts, source: best.source, exDate } } : undefined;
}
