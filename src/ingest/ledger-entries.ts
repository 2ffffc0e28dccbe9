import { memoize } from '../base/memo.js';
import { clip, type DateRange, union } from '../market/ranges.js';
import { type Dataset, type LedgerEntry, MARKET } from '../store/ledger.js';
import { formatMultirange } from '../store/multirange.js';
import type { Harvest } from './harvest.js';

/** What a harvest adds to the ledger, with one entry for all that fared alike. Their rows must be in order. */
export function ledgerEntries(harvest: Harvest, dataset: Dataset): LedgerEntry[] {
  const { bars, horizons } = harvest;
  const numbers = new Map<string, number>();
  const numberOf = memoize((days: readonly DateRange[]) => {
    const text = formatMultirange(days);
    return numbers.get(text) ?? numbers.set(text, numbers.size).size - 1;
  });
  const entries = new Map<string, LedgerEntry & { instrumentIds: number[] }>();
  for (const [id, { subject, rows, vouched, failed, error, acknowledged }] of harvest.yields(dataset)) {
    const name = subject === MARKET ? 'XNYS' : subject.calendar;
    const [first, last] = [rows[0], rows.at(-1)];
    const firstBar = first === undefined ? null : bars.date(first);
    const lastBar = last === undefined ? null : bars.date(last);
    const carried = acknowledged || firstBar !== null;
    const key = [name, numberOf(vouched), numberOf(failed), carried, firstBar, lastBar, error].join();
    const alike = entries.get(key);
    if (alike) {
      alike.instrumentIds.push(id);
      continue;
    }
    const { calendar, settled } = horizons[name];
    const fetched = union(vouched.map((range) => calendar.pad(range)));
    const days = { fetched, settled: clip(fetched, settled), failed: union(failed) };
    entries.set(key, { ...days, instrumentIds: [id], error, carried, firstBar, lastBar });
  }
  return [...entries.values()];
}
