// The traded prices that corporate events are judged by.

import { present } from '../base/errors.js';
import { BarBuffer } from '../market/bar-buffer.js';
import { dateAt, type SourcedBars } from '../market/bar-columns.js';
import { isEnding, type Report } from '../market/corporate-action.js';
import { addDays, type IsoDate } from '../market/dates.js';
import {
  PRICE_CONTEXT_DAYS,
  type TradedDay,
  type TradedDays,
  tradedDaysOf,
} from '../market/events/price-steps.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  hull,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { BatchedReads } from '../store/batched-reads.js';

/** Daily bars that the caller has read already, from the best sources, and the days that they are all of. */
export interface DailyBars {
  readonly range: DateRange;
  readonly bars: SourcedBars;
}

export interface PriceQuery {
  readonly series: readonly StoredSeries[];
  /** Earlier events may come out wrong, for want of their prices. */
  readonly since: IsoDate;
  readonly daily?: DailyBars;
}

export interface EventPrices {
  readonly daily: SourcedBars;
  /** With the sessions that were made of minutes. */
  readonly days: TradedDays;
  /** The sessions whose minutes may stand in for a daily bar. */
  readonly minuteDays: DateRanges;
}

/** Where there are only minutes, so many days on each side of an ex-date are made from them. */
const MINUTE_CONTEXT_DAYS = 7;

export const around = (date: IsoDate, days: number): DateRange => ({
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

/** From well before `since` to the last bar, whichever source and timeframe a read is of. */
export async function pricesAround(
  reads: BatchedReads,
  reports: readonly Report[],
  { series, since, daily: given }: PriceQuery,
): Promise<EventPrices> {
  const traded = (timeframe: string): StoredSeries[] =>
    series.filter(({ basis, dataset, firstBar }) => basis === 'raw' && dataset === timeframe && firstBar);
  const spanOf = (some: readonly StoredSeries[]): DateRange[] =>
    some.flatMap(({ firstBar: from, lastBar: to }) => (from && to ? [{ from, to }] : []));
  const wanted = {
    from: since === ALL_TIME.from ? since : addDays(since, -PRICE_CONTEXT_DAYS),
    to: ALL_TIME.to,
  };
  const stored = hull(clip(spanOf(traded('1d')), wanted));
  const parts = given ? [given.bars] : [];
  for (const range of subtract(stored ? [stored] : [], given ? [given.range] : []))
    parts.push(await reads.bars['1d']({ series: traded('1d'), range, withExcluded: false }));
  const daily = joined(parts);

  const near = union(reports.map(({ exDate }) => around(exDate, MINUTE_CONTEXT_DAYS)));
  // The last session with minutes stands in for the close before a later dividend, and shows that trading went on.
  const lastDaily = daily.length > 0 ? dateAt(daily, daily.length - 1) : ALL_TIME.from;
  const needsLast = reports.some((report) => isEnding(report) || report.exDate > lastDaily);
  const afterDaily = needsLast ? [{ from: lastDaily, to: ALL_TIME.to }] : [];
  const minuteDays = union(near, afterDaily);
  const minutes = traded('1m');
  if (minutes.length === 0) return { daily, days: tradedDaysOf(daily), minuteDays };

  const days = listOf(daily);
  const last = intersect(union(spanOf(minutes).map(({ to }) => around(to, 0))), afterDaily);
  const lacking = subtract(union(near, last), union(days.map(({ date }) => around(date, 0))));
  const fromMinutes = union(spanOf(minutes).flatMap((span) => clip(lacking, span)));
  if (fromMinutes.length > 0)
    days.push(...(await reads.daysFromMinutes({ series: minutes, days: fromMinutes })));
  return { daily, days: days.sort((a, b) => (a.date < b.date ? -1 : 1)), minuteDays };
}
