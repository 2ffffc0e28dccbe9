// What a dry run does to its own copy of the ledger, in place of fetching.

import { type DateRange, type DateRanges, subtract } from '../../market/ranges.js';
import type { Coverage, Ledger } from '../../store/coverage/ledger.js';

export function fetchedBy(source: string, days: DateRanges): Coverage {
  const blank = { failed: [], swept: [], error: null, firstBar: null, lastBar: null, attemptedAt: null };
  return { ...blank, source, fetched: days, settled: days, carried: true };
}

export function assumeFetched(ledger: Ledger, id: number, source: string, days: DateRanges): void {
  ledger.set(id, [...(ledger.get(id) ?? []), fetchedBy(source, days)]);
}

export function assumeReopened<Key>(
  ledger: Map<Key, readonly Pick<Coverage, 'settled'>[]>,
  range: DateRange,
): void {
  for (const [id, rows] of ledger)
    ledger.set(
      id,
      rows.map((row) => ({ ...row, settled: subtract(row.settled, [range]) })),
    );
}
