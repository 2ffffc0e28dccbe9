import { UsageError } from '../base/errors.js';
import { formatNumber } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { adjust } from '../market/adjust.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRanges, hull, union } from '../market/ranges.js';
import { isIntraday, periodStart, regularHours, resample, storedTimeframe } from '../market/resample.js';
import type { Timeframe } from '../market/timeframe.js';
import { loadCalendars } from '../store/closures.js';
import type { Database, Db } from '../store/database.js';
import { readBars, type SourcedBar, type StoredSeries, seriesOf } from '../store/read-bars.js';
import { listSources } from '../store/sources.js';
import type { BarQuery } from './bar-query.js';
import { factorsFor } from './factors.js';
import { gapWarnings, jumpWarnings } from './warnings.js';

export const MAX_BARS_PER_READ = 1_000_000;
const MAX_CACHED_BARS = 20_000;

/** A bar as users get it. */
export type BarRow = { symbol: string } & ({ date: IsoDate } | { time: string }) &
  Pick<SourcedBar, 'open' | 'high' | 'low' | 'close' | 'volume' | 'source'>;

export interface BarSeries {
  readonly bars: BarRow[];
  /** Days that were never fetched, and reasons to doubt the adjustment. */
  readonly warnings: string[];
}

/** A query for bars of a size that is stored. */
type StoredQuery = Omit<BarQuery, 'timeframe'> & { readonly timeframe: Timeframe };

export async function queryBars(
  { database, cache }: { database: Database; cache: MarketCache },
  instrument: Instrument,
  query: BarQuery,
): Promise<BarSeries> {
  const { timeframe: interval, hours, from } = query;
  if (hours === 'regular' && isIntraday(interval) && instrument.calendar !== 'XNYS') {
    throw new UsageError(
      `The regular hours of ${instrument.symbol} are not known, as it does not trade in New York. Leave out "hours".`,
    );
  }
  // One snapshot, so that bars are never adjusted with the splits of another moment.
  return database.snapshot(async (db) => {
    // A week or a month that the range begins in is read from its start, or its open would be wrong.
    const stored = {
      ...query,
      timeframe: storedTimeframe(interval),
      from: from && periodStart(interval, from),
    };
    const { bars, warnings } = await adjustedBars(db, cache, instrument, stored);
    const needsHours = isIntraday(interval) && instrument.calendar === 'XNYS';
    const calendar = needsHours ? (await loadCalendars(db)).XNYS : undefined;
    const kept = calendar && hours === 'regular' ? regularHours(bars, calendar) : bars;
    const sized = interval === stored.timeframe ? kept : resample(kept, interval, calendar);
    // A traded week that holds a split has prices of both kinds of share.
    if (query.adjust === 'raw' && sized !== kept && !isIntraday(interval))
      warnings.push(...jumpWarnings(instrument.symbol, kept));
    return { bars: sized.map((bar) => toRow(instrument.symbol, bar)), warnings };
  });
}

async function adjustedBars(
  db: Db,
  cache: MarketCache,
  instrument: Instrument,
  query: StoredQuery,
): Promise<{ bars: SourcedBar[]; warnings: string[] }> {
  const stored = await seriesOf(db, instrument.id);
  const series = await chooseSeries(db, stored, query);
  const traded = await tradedBars(db, cache, instrument, series, query);
  const [first, last] = [traded[0], traded.at(-1)];
  const [from, to] = [query.from ?? first?.date, query.to ?? last?.date];
  const warnings =
    from && to && !query.asOf
      ? await gapWarnings(db, instrument, fetchedIn(stored, query), { from, to })
      : [];
  if (!first || !last || query.adjust === 'raw' || series[0]?.basis !== 'raw')
    return { bars: traded, warnings };
  const found = await factorsFor(db, instrument, stored, { from: first.date, to: last.date }, query);
  const bars = adjust(traded, found.factors);
  return { bars, warnings: [...warnings, ...found.warnings, ...jumpWarnings(instrument.symbol, bars)] };
}

function fetchedIn(stored: readonly StoredSeries[], { timeframe, source }: StoredQuery): DateRanges {
  const asked = stored.filter(
    (each) => each.dataset === timeframe && (source ? each.source === source : each.basis === 'raw'),
  );
  return union(...asked.map(({ fetched }) => fetched));
}

async function chooseSeries(
  db: Db,
  stored: readonly StoredSeries[],
  query: StoredQuery,
): Promise<StoredSeries[]> {
  const { source, timeframe } = query;
  const candidates = stored.filter(({ dataset, firstBar }) => dataset === timeframe && firstBar !== null);
  if (source === undefined) return candidates.filter(({ basis }) => basis === 'raw');
  const named = candidates.find((each) => each.source === source);
  if (!named) {
    const names = (await listSources(db)).map(({ name }) => name);
    if (names.includes(source)) return [];
    throw new UsageError(
      `There is no source ${JSON.stringify(source.slice(0, 40))}. Use one of ${names.join(', ')}.`,
    );
  }
  if (named.basis !== 'raw' && named.basis !== query.adjust) {
    throw new UsageError(
      `Bars from ${source} arrived adjusted, and can only be read with adjust "${named.basis}".`,
    );
  }
  return [named];
}

async function tradedBars(
  db: Db,
  cache: MarketCache,
  { symbol }: Instrument,
  series: readonly StoredSeries[],
  { from = ALL_TIME.from, to = ALL_TIME.to, timeframe, asOf, source }: StoredQuery,
): Promise<SourcedBar[]> {
  const spans = series.flatMap(({ firstBar, lastBar }) =>
    firstBar && lastBar ? [{ from: firstBar, to: lastBar }] : [],
  );
  const range = hull(clip(spans, { from, to }));
  if (!range) return [];
  const version = [range.from, range.to, source, ...series.map(({ stamp }) => stamp)].join(' ');
  const cached = asOf ? undefined : await cache.getBars<SourcedBar>(symbol, timeframe, version);
  if (cached) return cached;

  const bars = await readBars(db, series, {
    timeframe,
    range,
    asOf,
    limit: MAX_BARS_PER_READ + 1,
    withExcluded: source !== undefined,
  });
  if (bars.length > MAX_BARS_PER_READ) {
    throw new UsageError(
      `One read takes ${formatNumber(MAX_BARS_PER_READ)} bars of a symbol at most. Narrow "from" and "to".`,
    );
  }
  if (!asOf && bars.length <= MAX_CACHED_BARS) await cache.putBars(symbol, timeframe, version, bars);
  return bars;
}

function toRow(symbol: string, { date, time, open, high, low, close, volume, source }: SourcedBar): BarRow {
  const when = time === null ? { date } : { time: new Date(time).toISOString() };
  return { symbol, ...when, open, high, low, close, volume, source };
}
