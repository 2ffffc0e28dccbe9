import type { Report } from '../market/corporate-action.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { withFactors } from '../market/events/factors.js';
import { resolveAsFirstReleased } from '../market/events/first-release.js';
import { PRICE_CONTEXT_DAYS, PriceSteps } from '../market/events/price-steps.js';
import { resolveEvents } from '../market/events/resolve.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { NO_EVENTS, type ResolvedEvents } from '../store/actions/resolved.js';
import { seriesOfEach } from '../store/bars/read.js';
import { type BatchedReads, batchedReads } from '../store/batched-reads.js';
import type { Db } from '../store/database.js';
import { type EventPrices, type PriceQuery, pricesAround } from './event-prices.js';

/** So many instruments' whole histories are held at a time, where their events must be resolved. */
export const HISTORIES_AT_ONCE = 50;

interface EventQuery extends PriceQuery {
  /** Whether the reads' `asOf` is a moment that the user chose, and no stand-in for the present. */
  readonly isPast?: boolean;
  /** Whether dividends may be left out. They are, unless a report of a split or spin-off needs them weighed. */
  readonly sharesOnly?: boolean;
}

function bearingOn(reports: readonly Report[], since: IsoDate): Report[] {
  return reports.filter(({ exDate }) => addDays(exDate, PRICE_CONTEXT_DAYS) > since);
}

/** An instrument's events from its reports and prices, with what was looked at. */
export async function resolveReports(
  reads: BatchedReads,
  instrument: Instrument,
  reports: readonly Report[],
  query: EventQuery,
): Promise<ResolvedEvents & { prices: EventPrices; steps: PriceSteps }> {
  const { series, since } = query;
  const { asOf } = reads;
  const prices = await pricesAround(reads, bearingOn(reports, since), query);
  const steps = new PriceSteps(prices.days);
  // The ledger is today's, and would make a source seem silent that had merely not been asked yet.
  const answered = new Map(
    query.isPast
      ? []
      : series.filter(({ dataset }) => dataset === 'actions').map(({ source, fetched }) => [source, fetched]),
  );
  const evidence = { instrument, reports, bars: prices.days, answered };
  const upgradedAt = asOf && (await reads.eventsResolvedSince());
  const { events, doubts } =
    asOf && upgradedAt && asOf < new Date(upgradedAt)
      ? resolveAsFirstReleased(evidence)
      : resolveEvents(evidence, steps);
  return { events: withFactors(events, steps, instrument), doubts, prices, steps };
}

/** An instrument's events and what is unsettled about them. Those of the present are stored. */
export async function readEvents(
  reads: BatchedReads,
  instrument: Instrument,
  query: EventQuery,
): Promise<ResolvedEvents> {
  if (await reads.hasResolvedEvents()) return reads.resolvedEvents(instrument.id);
  const reports = await reads.reports(instrument.id);
  if (bearingOn(reports, query.since).every(({ kind }) => query.sharesOnly && kind === 'dividend'))
    return NO_EVENTS;
  return resolveReports(reads, instrument, reports, query);
}

/** For each instrument in turn, all the events that adjust its bars, and the one that ends them. */
export async function* eventsOfEach(
  db: Db,
  instruments: readonly Instrument[],
  asOf: Date | undefined,
): AsyncGenerator<ResolvedEvents & Pick<PriceQuery, 'series'>> {
  const ids = instruments.map(({ id }) => id);
  const reads = batchedReads(db, ids, asOf);
  for (let start = 0; start < instruments.length; start += HISTORIES_AT_ONCE) {
    const series = await seriesOfEach(db, ids.slice(start, start + HISTORIES_AT_ONCE), asOf);
    const read = async (instrument: Instrument): Promise<ResolvedEvents & Pick<PriceQuery, 'series'>> => {
      const query = { series: series.get(instrument.id) ?? [], since: ALL_TIME.from };
      const { events, doubts } = await readEvents(reads, instrument, query);
      return { events, doubts, series: query.series };
    };
    yield* await Promise.all(instruments.slice(start, start + HISTORIES_AT_ONCE).map(read));
  }
}
