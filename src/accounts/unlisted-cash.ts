// The broker moves cash at once, and may list the transfer days later. Until then it must not pass for profit or loss.

import Big from 'big.js';
import type { Decimal } from '../market/account.js';
import { DAY_MS } from '../market/dates.js';
import type { Period } from '../store/accounts/history.js';
import type { CashDifference, CashReading, CashWatch } from '../store/accounts/reconciliation.js';

/** A share of equity. Smaller differences are fees and rounding, and are too small to affect any limit. */
const LEAST_SHARE = '0.001';
const LISTED_WITHIN_MS = 14 * DAY_MS;

/**
 * Keeps track of cash that moved without a listed activity. A new difference first cancels earlier ones of the
 * opposite sign, which is what happens when a transfer is finally listed.
 */
export function watchCash(
  before: CashWatch | undefined,
  cashReading: CashReading,
  equity: Decimal,
  now: number,
): CashWatch {
  if (!before) return { ...cashReading, differences: [] };
  const moved = new Big(cashReading.untraded).minus(before.untraded);
  let rest = moved.minus(cashReading.listed).plus(before.listed);
  const earlier = before.differences.map((difference): CashDifference => {
    if (rest.times(difference.amount).gte(0)) return difference;
    const sum = rest.plus(difference.amount);
    const isCancelled = sum.times(difference.amount).lte(0);
    rest = isCancelled ? sum : new Big(0);
    return { ...difference, amount: isCancelled ? '0' : sum.toFixed() };
  });
  const isDated = rest.times(moved).gt(0) && before.close === cashReading.close;
  const latest = { amount: rest.toFixed(), close: isDated ? cashReading.close : null, since: now };
  const least = new Big(equity).abs().times(LEAST_SHARE);
  const differences = [...earlier, latest].filter(
    ({ amount, since }) => new Big(amount).abs().gt(least) && now - since < LISTED_WITHIN_MS,
  );
  return { ...cashReading, differences };
}

/** Counts cash that moved without an activity among a period's transfers. */
export function withUnlisted(period: Period, watch: CashWatch | undefined): Period {
  const unlisted = watch?.differences.filter(({ close }) => close === period.close) ?? [];
  if (unlisted.length === 0 || period.transfers === null) return period;
  const transfers = unlisted.reduce((sum, { amount }) => sum.plus(amount), new Big(period.transfers));
  return { ...period, transfers: transfers.toFixed(), high: null };
}
