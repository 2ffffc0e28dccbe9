import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { memoize } from '../../base/memo.js';
import type { CalendarName } from '../../market/calendar.js';
import type { Dataset } from '../../market/dataset.js';
import { clip, union } from '../../market/ranges.js';
import { type LedgerEntry, MARKET } from '../../store/coverage/ledger.js';
import type { Change } from '../../store/coverage/outdated-events.js';
import { formatMultirange } from '../../store/multirange.js';
import type { FetchedBatch, SeriesResult } from '../check/fetched-batch.js';

const calendarOf = ({ subject }: SeriesResult): CalendarName =>
  subject === MARKET ? 'XNYS' : subject.calendar;

/** What a batch adds to the ledger, with one entry for all that fared alike. Their rows must be in order. */
export function ledgerEntries(batch: FetchedBatch, dataset: Dataset): LedgerEntry[] {
  const text = memoize(formatMultirange);
  const dateOf = (row: number | undefined): string | null =>
    row === undefined ? null : batch.bars.date(row);
  const groups = groupBy(batch.results(dataset).values(), (each) => {
    const { rows, covered, failed, swept, error, acknowledged } = each;
    const bars = `${dateOf(rows[0])} ${dateOf(rows.at(-1))}`;
    return `${calendarOf(each)} ${text(covered)} ${text(failed)} ${text(swept)} ${bars} ${acknowledged} ${error}`;
  });
  return [...groups.values()].map((alike) => {
    const first = present(alike[0]);
    const { calendar, settled } = batch.horizons[calendarOf(first)];
    const fetched = union(first.covered.map((range) => calendar.pad(range)));
    return {
      instrumentIds: alike.map(({ subject }) => (subject === MARKET ? MARKET : subject.id)),
      fetched,
      settled: clip(fetched, settled),
      failed: union(first.failed),
      swept: union(first.swept.map((range) => calendar.pad(range))),
      error: first.error,
      carried: first.acknowledged || first.rows.length > 0,
      firstBar: dateOf(first.rows[0]),
      lastBar: dateOf(first.rows.at(-1)),
    };
  });
}

/** The days on which entries may bear on corporate events. */
export function changesBy(entries: readonly LedgerEntry[], dataset: Dataset): Change[] {
  return entries.map(({ instrumentIds, fetched, firstBar: from, lastBar: to }) => ({
    instrumentIds,
    dataset,
    days: dataset === 'actions' ? fetched : from && to ? [{ from, to }] : [],
  }));
}
