// Keeps the stored events true, so that SQL needs none of the rules and a read need not weigh the reports again.

import { cumulative } from '../market/adjust.js';
import { type Bars, dateAt, firstRowFrom } from '../market/bar-columns.js';
import { dayNumber } from '../market/dates.js';
import { factorsOf } from '../market/events/factors.js';
import type { Instrument } from '../market/instrument.js';
import {
  ALL_TIME,
  type DateRange,
  type DateRanges,
  day,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import { RELATED_DAYS } from '../store/actions/read.js';
import { type Adjustments, writeResolved } from '../store/actions/resolved.js';
import { type StoredSeries, seriesOfEach } from '../store/bars/read.js';
import { type BatchedReads, batchedReads } from '../store/batched-reads.js';
import { areEventsOutdated, takeOutdated } from '../store/coverage/outdated-events.js';
import type { Database, Db } from '../store/database.js';
import { instrumentsById } from '../store/symbols/instruments.js';
import { around } from './event-prices.js';
import { HISTORIES_AT_ONCE, resolveReports } from './read-events.js';

function withoutDaysOf(bars: Bars, ranges: DateRanges): DateRanges {
  return ranges.flatMap((range) => {
    const days: DateRange[] = [];
    const end = firstRowFrom(bars, dayNumber(range.to) + 1);
    for (let row = firstRowFrom(bars, dayNumber(range.from)); row < end; row++)
      days.push(day(dateAt(bars, row)));
    return subtract([range], days);
  });
}

async function adjustmentsOf(
  reads: BatchedReads,
  instrument: Instrument,
  series: readonly StoredSeries[],
): Promise<Adjustments[]> {
  const reports = await reads.reports(instrument.id);
  if (reports.length === 0) return [];
  const query = { series, since: ALL_TIME.from };
  const { events, doubts, prices, steps } = await resolveReports(reads, instrument, reports, query);
  const { daily, minuteDays } = prices;
  const lastBar = daily.length > 0 ? dateAt(daily, daily.length - 1) : ALL_TIME.from;
  const examined = steps.daysExamined();
  const ownDays = reports.map(({ exDate, pricedBy }) => around(exDate, pricedBy ? RELATED_DAYS : 0));
  // Any later bar may bring in an event that follows the last one, or take over from a session of minutes.
  const isAhead = minuteDays.at(-1)?.to === ALL_TIME.to || events.some(({ exDate }) => exDate > lastBar);
  const later = isAhead ? [{ from: lastBar, to: ALL_TIME.to }] : [];
  return [
    {
      instrumentId: instrument.id,
      events,
      doubts,
      factors: {
        split: cumulative(factorsOf(events, 'split', lastBar)),
        all: cumulative(factorsOf(events, 'all', lastBar)),
      },
      dependsOn: {
        '1d': union(examined, ownDays, later),
        '1m': withoutDaysOf(daily, intersect(union(examined, later), minuteDays)),
      },
      relatedTickers: [...new Set(reports.flatMap(({ pricedBy }) => pricedBy ?? []))],
    },
  ];
}

/** Resolves again the events that a transaction's changes bear on. Call it after the last of them. */
export async function refreshEvents(db: Db): Promise<void> {
  const outdated = await takeOutdated(db);
  for (let start = 0; start < outdated.length; start += HISTORIES_AT_ONCE) {
    const ids = outdated.slice(start, start + HISTORIES_AT_ONCE);
    const reads = batchedReads(db, ids, undefined);
    const series = await seriesOfEach(db, ids);
    const resolved = (await instrumentsById(db, ids)).map((instrument) =>
      adjustmentsOf(reads, instrument, series.get(instrument.id) ?? []),
    );
    await writeResolved(db, ids, (await Promise.all(resolved)).flat());
  }
}

/** A transaction that may change bars, actions, fixes or tickers. The stored events commit with it. */
export function changingEvents<Result>(
  database: Database,
  work: (db: Db) => Promise<Result>,
): Promise<Result> {
  return database.transaction(async ({ db }) => {
    const result = await work(db);
    await refreshEvents(db);
    return result;
  });
}

/** Follows an upgrade, or a change by hand. */
export async function catchUpEvents(database: Database): Promise<void> {
  if (await areEventsOutdated(database.db)) await database.transaction(({ db }) => refreshEvents(db));
}
