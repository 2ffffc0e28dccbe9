import Big from 'big.js';
import type { Decimal, Performance } from '../market/account.js';
import type { Period } from '../store/accounts/history.js';

const SHARE_DECIMALS = 8;
/** The compounded return is rounded to this, or its digits would grow with every period. */
const INDEX_DECIMALS = 20;

export const UNKNOWN_PERFORMANCE: Performance = {
  dayTransfers: null,
  dayResult: null,
  dayReturn: null,
  drawdown: null,
};

function resultOf({ opening, transfers }: Period, equity: Decimal): Big | undefined {
  return transfers === null ? undefined : new Big(equity).minus(opening).minus(transfers);
}

/**
 * The result as a share of the opening equity, so that a deposit cannot make a loss look smaller. If the deposits
 * exceed the opening equity, it is a share of them.
 */
function returnOf(period: Period, equity: Decimal): Big | undefined {
  const deposits = new Big(period.transfers ?? 0);
  const base = deposits.gt(period.opening) ? deposits : new Big(period.opening);
  return base.gt(0) ? resultOf(period, equity)?.div(base) : undefined;
}

/** Compounds each period's return, so that moving money neither makes nor mends a drawdown. */
function drawdownOf(periods: readonly Period[], equity: Decimal): Big {
  let index = new Big(1);
  let peak = index;
  for (const [at, period] of periods.entries()) {
    const grownTo = (value: Decimal): Big =>
      index.times(returnOf(period, value)?.plus(1) ?? 1).round(INDEX_DECIMALS);
    const closing = grownTo(periods[at + 1]?.opening ?? equity);
    for (const level of [period.high ? grownTo(period.high) : index, closing])
      if (level.gt(peak)) peak = level;
    index = closing;
  }
  return peak.minus(index).div(peak);
}

/** `periods` run from close to close, oldest first. The last is the one that is under way. */
export function performanceOf(periods: readonly Period[], equity: Decimal): Performance {
  const today = periods.at(-1);
  if (!today || today.transfers === null) return UNKNOWN_PERFORMANCE;
  return {
    dayTransfers: new Big(today.transfers).toFixed(),
    dayResult: resultOf(today, equity)?.toFixed() ?? null,
    dayReturn: returnOf(today, equity)?.round(SHARE_DECIMALS).toFixed() ?? null,
    drawdown: drawdownOf(periods, equity).round(SHARE_DECIMALS).toFixed(),
  };
}
