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

/**
 * Compares positions with what fills and other activities add up to. A difference is reported only when it is seen
 * twice in a row, since the broker may list a fill a moment after the position has changed.
 */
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
      // The difference is accepted as it is, and so is any cash that moved with it: the watch on cash starts afresh.
      cash = undefined;
      accepted[symbol] = difference.plus(accepted[symbol] ?? 0).toFixed();
      continue;
    }
    pending[symbol] = { qty: difference.toFixed(), since };
    if (last) discrepancies.push({ symbol, held, expected: expected.toFixed() });
  }
  return { reconciliation: { accepted, pending, cash }, discrepancies };
}
