import Big from 'big.js';
import type { Decimal } from '../market/account.js';

/** For people: grouped, and rounded to cents. */
export function money(amount: Decimal | null): string {
  return amount === null
    ? 'unknown'
    : new Big(amount)
        .round(2)
        .toFixed(2)
        .replace(/\B(?=(\d{3})+\.)/g, ',');
}

export function percent(share: Decimal | Big | null): string {
  return share === null ? 'unknown' : `${new Big(share).times(100).round(2).toFixed()}%`;
}
