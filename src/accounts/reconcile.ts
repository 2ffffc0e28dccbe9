import Big from 'big.js';
import type { Decimal, Position } from '../market/account.js';
import { DAY_MS } from '../market/dates.js';
import type { Reconciliation } from '../store/accounts/reconciliation.js';

export interface Discrepancy {
  readonly symbol: string;
  readonly held: Decimal;
  readonly expected: Decimal;
}

export interface Comparison {
  readonly reconciliation: Reconciliation;
  readonly discrepancies: readonly Discrepancy[];
}

/** A difference counts from its second look in a row, since a fill can be listed a moment after it is held. */
export function reconcile(
  before: Reconciliation | null,
  positions: readonly Position[],
  explained: ReadonlyMap<string, Decimal>,
  now: number,
): Comparison {
  const holdings = new Map(positions.map(({ symbol, qty }) => [symbol.replace('/', ''), qty]));
  const accepted = { ...before?.accepted };
  const pending: Record<string, Reconciliation['pending'][string]> = {};
  const discrepancies: Discrepancy[] = [];
  let cash = before?.cash;
  for (const symbol of new Set([...holdings.keys(), ...explained.keys(), ...Object.keys(accepted)])) {
    const held = holdings.get(symbol) ?? '0';
    const expected = new Big(explained.get(symbol) ?? 0).plus(accepted[symbol] ?? 0);
    const difference = new Big(held).minus(expected);
    if (difference.eq(0)) continue;
    const last = before?.pending[symbol];
    const since = last && difference.eq(last.qty) ? last.since : now;
    if (!before || now - since >= DAY_MS) {
      // Whatever cash came or went with it is taken as given too.
      cash = undefined;
      accepted[symbol] = difference.plus(accepted[symbol] ?? 0).toFixed();
      continue;
    }
    pending[symbol] = { qty: difference.toFixed(), since };
    if (last) discrepancies.push({ symbol, held, expected: expected.toFixed() });
  }
  return { reconciliation: { accepted, pending, cash }, discrepancies };
}
