import { present, UsageError } from '../base/errors.js';
import { formatNumber } from '../base/words.js';
import type { MarketCache } from '../cache/market-cache.js';
import { adjust, type Factor } from '../market/adjust.js';
import type { Calendars } from '../market/calendar.js';
import { addDays } from '../market/dates.js';
import type { Formula } from '../market/indicators/formulas.js';
import { calculator } from '../market/indicators/index.js';
import type { Value } from '../market/indicators/rolling.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, type DateRange, type DateRanges, union } from '../market/ranges.js';
import { isIntraday, periodStart, storedTimeframe } from '../market/resample.js';
import type { Timeframe } from '../market/timeframe.js';
import { skipsPeriod, tradingDays } from '../market/trading-days.js';
import { unansweredDays } from '../store/actions/read.js';
import { readPartialRows } from '../store/bars/partial-bars.js';
import { type SourcedBar, type StoredSeries, seriesOf } from '../store/bars/read.js';
import type { Database, Db } from '../store/database.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { type BarQuery, indicatorsOf } from './bar-query.js';
import { chooseSeries } from './choose-series.js';
import { factorsFor } from './factors.js';
import { reachBack, resizer } from './resize.js';
import { type BarRow, indicatorColumns, keyOf, toRow } from './rows.js';
import { TradedBars } from './traded-bars.js';
import { blindDays, UnexplainedFalls } from './unexplained-falls.js';
import { FilledBars, gapWarnings, Jumps } from './warnings.js';

const MAX_BARS_PER_READ = 1_000_000;

interface BarSeries {
  readonly bars: BarRow[];
  /** Days that were never fetched, and reasons to doubt the adjustment. */
  readonly warnings: string[];
  /** Of a read with a limit: the `after` of the next page, or null on the last. */
  readonly next?: string | null;
}

interface BarPage {
  readonly limit?: number;
  /** The date or time of the last bar of the page before. */
  readonly after?: string;
}

export interface Reading {
  /** A snapshot, so that bars are never adjusted with the splits of another moment. */
  readonly db: Db;
  readonly cache: MarketCache;
  readonly calendars: Calendars;
  /** Epoch milliseconds. */
  readonly now: number;
  /** Stands for the present. Unlike with `asOf`, the ledger still tells what was never fetched. */
  readonly moment?: Date;
  warn(warnings: readonly string[]): void;
}

/** Consecutive bars of one instrument. */
export interface Chunk {
  readonly bars: readonly SourcedBar[];
  /** The formulas' values for each bar. */
  readonly values: readonly Value[][];
  /** The stored bars behind them, unless those arrived adjusted. */
  readonly traded: readonly SourcedBar[] | undefined;
}

/** A query for bars of a size that is stored. */
type StoredQuery = Omit<BarQuery, 'timeframe'> & { readonly timeframe: Timeframe };

/** Spares a page of minutes the months before it. A session can begin on the day before its bars do in UTC. */
function resumed(query: BarQuery, after: string): BarQuery {
  if (!after || !isIntraday(query.timeframe)) return query;
  const from = addDays(after.slice(0, 10), -1);
  return query.from && query.from > from ? query : { ...query, from };
}

export function queryBars(
  { database, cache, now }: { database: Database; cache: MarketCache; now: () => number },
  instrument: Instrument,
  query: BarQuery,
  { limit, after = '' }: BarPage = {},
): Promise<BarSeries> {
  return database.preparedSnapshot(async (db) => {
    const { bars, warnings }: BarSeries = { bars: [], warnings: [] };
    const calendars = await loadCalendars(db);
    const reading: Reading = { db, cache, calendars, now: now(), warn: (more) => warnings.push(...more) };
    const extras = indicatorColumns(query);
    for await (const chunk of streamBars(reading, instrument, resumed(query, after), indicatorsOf(query))) {
      for (const [position, bar] of chunk.bars.entries()) {
        const row = toRow(instrument.symbol, bar, extras, chunk.values[position]);
        if (keyOf(row) > after) bars.push(row);
      }
      if (limit && bars.length > limit) break;
      if (bars.length > MAX_BARS_PER_READ) {
        throw new UsageError(
          `One read takes ${formatNumber(MAX_BARS_PER_READ)} bars of a symbol at most. Narrow "from" and "to", or use: barkeep export`,
        );
      }
    }
    if (!limit) return { bars, warnings };
    if (bars.length <= limit) return { bars, warnings, next: null };
    return { bars: bars.slice(0, limit), warnings, next: keyOf(present(bars[limit - 1])) };
  });
}

/** What every way of reading bars goes through. It holds a month of minutes at a time. */
export async function* streamBars(
  { db, cache, calendars, now, moment, warn }: Reading,
  instrument: Instrument,
  query: BarQuery,
  formulas: readonly Formula[],
): AsyncGenerator<Chunk> {
  const { symbol } = instrument;
  const { timeframe: interval, source, asOf = moment } = query;
  const resize = resizer(instrument, query, calendars.XNYS);
  const wanted = { ...query, timeframe: storedTimeframe(interval), asOf };
  const stored = await seriesOf(db, instrument.id);
  const { series, warnings } = await chooseSeries(db, symbol, stored, wanted);
  warn(warnings);
  const store = new TradedBars(db, cache, { symbol, series, timeframe: wanted.timeframe, asOf, source });
  const isTraded = series[0]?.basis === 'raw';

  // A week or a month that the range begins in is read from its start, or its open would be wrong.
  const from = query.from && periodStart(interval, query.from);
  const warmUp = Math.max(0, ...formulas.map((formula) => formula.warmUp));
  const start = from && (await reachBack(store, resize, from, warmUp));
  const trades = tradingDays(instrument, calendars.XNYS);
  const calculate = calculator(formulas, (a, b) => skipsPeriod(trades, interval, a, b));
  const isWanted = ({ date }: SourcedBar): boolean => !from || date >= from;
  const jumps = new Jumps(symbol);
  const blind = isTraded && query.adjust !== 'raw' ? blindDays(stored) : [];
  const falls = new UnexplainedFalls(
    symbol,
    blind,
    blind.length > 0 ? await unansweredDays(db, instrument.id) : [],
  );
  const filled = new FilledBars(symbol, await readPartialRows(db, instrument.id, wanted.timeframe));
  let found: { extent: DateRange; factors: Factor[]; warnings: string[] } | undefined;

  const range = { from: start ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  try {
    for await (const { bars: traded, extent } of store.forwards(range)) {
      // Daily bars from the best sources come in one piece, and spare the events a second read.
      const daily = !source && wanted.timeframe === '1d' ? { range, bars: traded } : undefined;
      const read = { extent, daily, asOf, isPast: query.asOf !== undefined };
      found ??= {
        extent,
        ...(isTraded && query.adjust !== 'raw'
          ? await factorsFor(db, instrument, stored, { ...read, adjust: query.adjust }, now)
          : { factors: [], warnings: [] }),
      };
      filled.see(traded);
      const adjusted = adjust(traded, found.factors);
      // A traded week that holds a split has prices of both kinds of share.
      if (query.adjust !== 'raw' || (!isIntraday(interval) && interval !== '1d')) jumps.see(adjusted);
      falls.see(adjusted);
      const sized = resize(adjusted);
      const values = formulas.length > 0 ? sized.map(calculate) : [];
      const bars = sized.filter(isWanted);
      if (bars.length > 0)
        yield {
          bars,
          values: values.slice(-bars.length),
          traded: isTraded ? traded.filter(isWanted) : undefined,
        };
    }
  } finally {
    // A reader who stops at the end of a page is warned too.
    const asked = { from: start ?? found?.extent.from, to: query.to ?? found?.extent.to };
    if (asked.from && asked.to && !query.asOf)
      warn(
        gapWarnings(
          calendars,
          instrument,
          fetchedIn(stored, { ...wanted, source: isTraded ? source : (series[0]?.source ?? source) }),
          { from: asked.from, to: asked.to },
          now,
        ),
      );
    warn([...(found?.warnings ?? []), ...jumps.warnings(), ...falls.warnings(), ...filled.warnings()]);
  }
}

function fetchedIn(stored: readonly StoredSeries[], { timeframe, source }: StoredQuery): DateRanges {
  const asked = stored.filter(
    (each) => each.dataset === timeframe && (source ? each.source === source : each.basis === 'raw'),
  );
  return union(...asked.map(({ fetched }) => fetched));
}
