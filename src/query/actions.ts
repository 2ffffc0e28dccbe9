import { present } from '../base/errors.js';
import { requireOrder } from '../base/input.js';
import { BarBuffer } from '../market/bar-buffer.js';
import type { SourcedBars } from '../market/bar-columns.js';
import type { CorporateEvent } from '../market/corporate-action.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { resolveAsFirstReleased } from '../market/events/first-release.js';
import {
  PRICE_CONTEXT_DAYS,
  type TradedDay,
  type TradedDays,
  tradedDaysOf,
} from '../market/events/price-steps.js';
import { type Resolution, resolveEvents } from '../market/events/resolve.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRange, hull, subtract, union } from '../market/ranges.js';
import { type StoredSeries, seriesOf } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import { type BatchedReads, batchedReads } from './batched-reads.js';

/** Daily bars that the caller has read already, from the best sources, and the days that they are all of. */
export interface DailyBars {
  readonly range: DateRange;
  readonly bars: SourcedBars;
}

interface EventQuery {
  readonly series: readonly StoredSeries[];
  /** Earlier events may come out wrong, for want of their prices. */
  readonly since: IsoDate;
  /** Whether the reads' `asOf` is a moment that the user chose, and no stand-in for the present. */
  readonly isPast?: boolean;
  readonly daily?: DailyBars;
  /** Whether dividends may be left out. They are, unless a report of a split or spin-off needs them weighed. */
  readonly sharesOnly?: boolean;
}

/** Where there are only minutes, so many days on each side of an ex-date are made from them. */
const MINUTE_CONTEXT_DAYS = 7;

const around = (date: IsoDate, days: number): DateRange => ({
  from: addDays(date, -days),
  to: addDays(date, days),
});

/** Of daily bars whose ranges do not overlap, in ascending order. */
function joined(parts: readonly SourcedBars[]): SourcedBars {
  const filled = parts.filter(({ length }) => length > 0).sort((a, b) => (a.day[0] ?? 0) - (b.day[0] ?? 0));
  if (filled[0] && filled.length === 1) return filled[0];
  const bars = new BarBuffer(false);
  bars.reserve(filled.reduce((sum, { length }) => sum + length, 0));
  const sources: string[] = [];
  for (const part of filled) {
    for (let row = bars.addSpan(part, { start: 0, end: part.length }); row < bars.length; row++)
      bars.origin[row] = (bars.origin[row] ?? 0) + sources.length;
    sources.push(...part.sources);
  }
  return { ...bars, sources };
}

function listOf(bars: SourcedBars): TradedDay[] {
  const view = tradedDaysOf(bars);
  return Array.from({ length: bars.length }, (_, row) => present(view.at(row)));
}

/** The traded prices from well before some dates to the last bar, whichever source and timeframe a read is of. */
async function pricesAround(
  reads: BatchedReads,
  dates: readonly IsoDate[],
  query: EventQuery,
): Promise<TradedDays> {
  const { series, since, daily } = query;
  const traded = (timeframe: string): StoredSeries[] =>
    series.filter(({ basis, dataset, firstBar }) => basis === 'raw' && dataset === timeframe && firstBar);
  const spanOf = (some: readonly StoredSeries[]): DateRange[] =>
    some.flatMap(({ firstBar: from, lastBar: to }) => (from && to ? [{ from, to }] : []));
  const wanted = {
    from: since === ALL_TIME.from ? since : addDays(since, -PRICE_CONTEXT_DAYS),
    to: ALL_TIME.to,
  };
  const stored = hull(clip(spanOf(traded('1d')), wanted));
  const parts = daily ? [daily.bars] : [];
  for (const range of subtract(stored ? [stored] : [], daily ? [daily.range] : []))
    parts.push(await reads.bars['1d']({ series: traded('1d'), range, withExcluded: false }));
  const minutes = traded('1m');
  const days = joined(parts);
  if (minutes.length === 0) return tradedDaysOf(days);

  const bars = listOf(days);
  const near = union(dates.map((date) => around(date, MINUTE_CONTEXT_DAYS)));
  // The last session with minutes stands in for the close before a later dividend.
  const last = spanOf(minutes).map(({ to }) => around(to, 0));
  const lacking = subtract(union(near, last), union(bars.map(({ date }) => around(date, 0))));
  const fromMinutes = union(spanOf(minutes).flatMap((span) => clip(lacking, span)));
  if (fromMinutes.length > 0)
    bars.push(...(await reads.daysFromMinutes({ series: minutes, days: fromMinutes })));
  return bars.sort((a, b) => (a.date < b.date ? -1 : 1));
}

/** An instrument's events and what is unsettled about them, with the prices that they were judged by. */
export async function readEvents(
  reads: BatchedReads,
  instrument: Instrument,
  query: EventQuery,
): Promise<Resolution & { bars: TradedDays }> {
  const { series, since } = query;
  const { asOf } = reads;
  const reports = await reads.reports(instrument.id);
  const recent = reports.filter(({ exDate }) => addDays(exDate, PRICE_CONTEXT_DAYS) > since);
  if (recent.every(({ kind }) => query.sharesOnly && kind === 'dividend'))
    return { events: [], doubts: [], bars: [] };
  const dates = recent.map(({ exDate }) => exDate);
  const bars = await pricesAround(reads, dates, query);
  // The ledger is today's, and would make a source seem silent that had merely not been asked yet.
  const answered = new Map(
    query.isPast
      ? []
      : series.filter(({ dataset }) => dataset === 'actions').map(({ source, fetched }) => [source, fetched]),
  );
  const upgradedAt = asOf && (await reads.eventsResolvedSince());
  const resolve = asOf && upgradedAt && asOf < new Date(upgradedAt) ? resolveAsFirstReleased : resolveEvents;
  return { ...resolve({ instrument, reports, bars, answered }), bars };
}

/** The events that adjust an instrument's bars, and the one that ends them. */
export async function queryActions(
  db: Db,
  instrument: Instrument,
  { from = ALL_TIME.from, to = ALL_TIME.to, asOf }: { from?: IsoDate; to?: IsoDate; asOf?: Date },
): Promise<CorporateEvent[]> {
  requireOrder(from, to);
  const series = await seriesOf(db, instrument.id, asOf);
  const { events } = await readEvents(batchedReads(db, [instrument.id], asOf), instrument, {
    series,
    since: ALL_TIME.from,
  });
  return events.filter(({ exDate }) => from <= exDate && exDate <= to);
}
