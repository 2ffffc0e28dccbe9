import { z } from 'zod';
import { UsageError } from '../base/errors.js';
import { fields, isoDate, oneOf, parseInput, requireOrder } from '../base/input.js';
import { formatNumber } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { ADJUSTMENTS, adjust } from '../market/adjust.js';
import { DAY_MS, type IsoDate, isIsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRanges, hull, union } from '../market/ranges.js';
import { TIMEFRAMES } from '../market/timeframe.js';
import type { Database, Db } from '../store/database.js';
import { readBars, type SourcedBar, type StoredSeries, seriesOf } from '../store/read-bars.js';
import { listSources } from '../store/sources.js';
import { factorsFor } from './factors.js';
import { gapWarnings, jumpWarnings } from './warnings.js';

export const MAX_BARS_PER_READ = 1_000_000;
const MAX_CACHED_BARS = 20_000;

const TIME_ERROR = 'must be a time with its zone, such as 2025-03-03T21:00:00Z, or a date';

/** A bare date is the end of that day in UTC. A time with no zone is refused, not guessed at. */
export const pointInTime = z
  .string(TIME_ERROR)
  .transform((text) => {
    if (isIsoDate(text)) return new Date(Date.parse(text) + DAY_MS - 1);
    const [, date = '', clock, zone = ''] =
      /^(.{10})[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)$/.exec(text) ?? [];
    return new Date(
      isIsoDate(date) ? `${date}T${clock}${zone.length === 3 ? `${zone}:00` : zone}` : Number.NaN,
    );
  })
  .pipe(z.date(TIME_ERROR));

const barQuery = fields({
  from: isoDate.optional(),
  to: isoDate.optional(),
  timeframe: oneOf(TIMEFRAMES).default('1d'),
  adjust: oneOf(ADJUSTMENTS).default('split'),
  source: z.string('must be given once').toLowerCase().optional(),
  asOf: pointInTime.optional(),
});

export type BarQuery = z.output<typeof barQuery>;

export function parseBarQuery(input: unknown): BarQuery {
  const query = parseInput(barQuery, input);
  requireOrder(query.from, query.to);
  return query;
}

/** A bar as users get it. */
export type BarRow = { symbol: string } & ({ date: IsoDate } | { time: string }) &
  Pick<SourcedBar, 'open' | 'high' | 'low' | 'close' | 'volume' | 'source'>;

export interface BarSeries {
  readonly bars: BarRow[];
  /** Days that were never fetched, and reasons to doubt the adjustment. */
  readonly warnings: string[];
}

export async function queryBars(
  { database, cache }: { database: Database; cache: MarketCache },
  instrument: Instrument,
  query: BarQuery,
): Promise<BarSeries> {
  // One snapshot, so that bars are never adjusted with the splits of another moment.
  return database.snapshot(async (db) => {
    const stored = await seriesOf(db, instrument.id);
    const series = await chooseSeries(db, stored, query);
    let bars = await tradedBars(db, cache, instrument, series, query);
    const [first, last] = [bars[0], bars.at(-1)];
    const [from, to] = [query.from ?? first?.date, query.to ?? last?.date];
    const warnings =
      from && to && !query.asOf
        ? await gapWarnings(db, instrument, fetchedIn(stored, query), { from, to })
        : [];
    if (first && last && query.adjust !== 'raw' && series[0]?.basis === 'raw') {
      const found = await factorsFor(db, instrument, stored, { from: first.date, to: last.date }, query);
      bars = adjust(bars, found.factors);
      warnings.push(...found.warnings, ...jumpWarnings(instrument.symbol, bars));
    }
    return { bars: bars.map((bar) => toRow(instrument.symbol, bar)), warnings };
  });
}

function fetchedIn(stored: readonly StoredSeries[], { timeframe, source }: BarQuery): DateRanges {
  const asked = stored.filter(
    (each) => each.dataset === timeframe && (source ? each.source === source : each.basis === 'raw'),
  );
  return union(...asked.map(({ fetched }) => fetched));
}

async function chooseSeries(
  db: Db,
  stored: readonly StoredSeries[],
  query: BarQuery,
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
  { from = ALL_TIME.from, to = ALL_TIME.to, timeframe, asOf, source }: BarQuery,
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
