import type { MarketCache } from '../cache/market-cache.js';
import { adjust, type Factor } from '../market/adjust.js';
import { type Column, firstRowFrom, type SourcedBars, sliceBars } from '../market/bar-columns.js';
import type { Calendars } from '../market/calendar.js';
import type { Dataset } from '../market/dataset.js';
import { dayNumber } from '../market/dates.js';
import type { Formula } from '../market/indicators/formulas.js';
import { calculator } from '../market/indicators/index.js';
import type { Instrument } from '../market/instrument.js';
import { isIntraday, periodStart, storedTimeframe } from '../market/interval.js';
import { ALL_TIME, type DateRange, type DateRanges, union } from '../market/ranges.js';
import { skipsPeriod, tradingDays } from '../market/trading-days.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { BatchedReads } from '../store/batched-reads.js';
import type { Db } from '../store/database.js';
import type { BarQuery } from './bar-query.js';
import { BarsFromTrades, isBuiltFromTrades } from './bars-from-trades.js';
import { chooseSeries } from './choose-series.js';
import { factorsFor } from './factors.js';
import { resizer, warmUpStart } from './resize.js';
import { TradedBars } from './traded-bars.js';
import { daysLackingSpinOffs, UnexplainedFalls } from './unexplained-falls.js';
import { FilledBars, gapWarnings, Jumps, unfetchedDays } from './warnings.js';

export interface Reading {
  readonly db: Db;
  readonly reads: BatchedReads;
  readonly cache: MarketCache | undefined;
  readonly calendars: Calendars;
  /** Epoch milliseconds. */
  readonly now: number;
  /** As in `Snapshot`. */
  readonly unread?: ReadonlySet<Column>;
  warn(warnings: readonly string[]): void;
}

/** Consecutive bars of one instrument. */
export interface Chunk {
  readonly bars: SourcedBars;
  /** A column for each value of the formulas. NaN where there is none. */
  readonly values: readonly Float64Array[];
  /** The stored bars behind them, unless those arrived adjusted or have been written over. */
  readonly traded: SourcedBars | undefined;
}

/** One instrument's bars as a query asks for them. It holds a month of minutes at a time. */
export async function* instrumentBars(
  { db, reads, cache, calendars, now, unread, warn }: Reading,
  instrument: Instrument,
  stored: readonly StoredSeries[],
  query: BarQuery,
  formulas: readonly Formula[],
): AsyncGenerator<Chunk> {
  const { symbol } = instrument;
  const { timeframe: interval, source } = query;
  const wanted = { ...query, timeframe: storedTimeframe(interval) };
  const { series, warnings } = await chooseSeries(reads, symbol, stored, wanted);
  const storedBars = new TradedBars(reads, cache, { symbol, series, timeframe: wanted.timeframe, source });
  const built = (await isBuiltFromTrades(stored, query, storedBars))
    ? new BarsFromTrades(db, reads.asOf, instrument, query, calendars.XNYS)
    : undefined;
  if (!built) warn(warnings);
  const store = built ?? storedBars;
  // Intraday bars are built at their size.
  const resize =
    built && isIntraday(interval) ? (bars: SourcedBars) => bars : resizer(instrument, query, calendars.XNYS);
  const isTraded = built !== undefined || series[0]?.basis === 'raw';

  // A week or a month that the range begins in is read from its start, or its open would be wrong.
  const from = query.from && periodStart(interval, query.from);
  const warmUp = Math.max(0, ...formulas.map((formula) => formula.warmUp));
  const start = from && (await warmUpStart(store, resize, from, warmUp));
  const trades = tradingDays(instrument, calendars.XNYS);
  const calculate = calculator(formulas, (a, b) => skipsPeriod(trades, interval, a, b));
  const firstWanted = (bars: SourcedBars): number => (from ? firstRowFrom(bars, dayNumber(from)) : 0);
  const jumps = new Jumps(symbol);
  const lacking = isTraded && query.adjust !== 'raw' ? daysLackingSpinOffs(stored) : [];
  const falls = new UnexplainedFalls(
    symbol,
    lacking,
    lacking.length > 0 ? await reads.unansweredDays(instrument.id) : [],
  );
  const filled = new FilledBars(symbol, await reads.partialRows[wanted.timeframe](instrument.id));
  let found: { extent: DateRange; factors: Factor[]; warnings: string[] } | undefined;

  const range = { from: start ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  try {
    for await (const { bars: traded, extent } of store.forwards(range)) {
      // Daily bars from the best sources come in one piece, and spare the events a second read.
      const daily = !built && !source && wanted.timeframe === '1d' ? { range, bars: traded } : undefined;
      const read = { extent, daily, isPast: query.asOf !== undefined };
      found ??= {
        extent,
        ...(isTraded && query.adjust !== 'raw'
          ? await factorsFor(reads, instrument, stored, { ...read, adjust: query.adjust }, now)
          : { factors: [], warnings: [] }),
      };
      if (!built) filled.scan(traded);
      const adjusted = adjust(traded, found.factors, unread);
      // A traded week that holds a split has prices of both kinds of share.
      if (query.adjust !== 'raw' || (!isIntraday(interval) && interval !== '1d')) jumps.scan(adjusted);
      falls.scan(adjusted);
      const sized = resize(adjusted);
      const values = calculate(sized);
      const first = firstWanted(sized);
      if (first < sized.length)
        yield {
          bars: sliceBars(sized, first),
          values: values.map((column) => column.subarray(first)),
          traded: isTraded && !unread ? sliceBars(traded, firstWanted(traded)) : undefined,
        };
    }
  } finally {
    // A reader who stops at the end of a page is warned too.
    const asked = { from: start ?? found?.extent.from, to: query.to ?? found?.extent.to };
    if (asked.from && asked.to && !query.asOf)
      warn(
        gapWarnings(
          instrument,
          unfetchedDays(
            calendars,
            instrument,
            fetchedIn(
              stored,
              built ? 'trades' : wanted.timeframe,
              isTraded ? source : (series[0]?.source ?? source),
            ),
            { from: asked.from, to: asked.to },
            now,
          ),
        ),
      );
    warn([...(found?.warnings ?? []), ...jumps.warnings(), ...falls.warnings(), ...filled.warnings()]);
    if (built) warn(await built.warnings());
  }
}

function fetchedIn(
  stored: readonly StoredSeries[],
  dataset: Dataset,
  source: string | undefined,
): DateRanges {
  const asked = stored.filter(
    (each) => each.dataset === dataset && (source ? each.source === source : each.basis === 'raw'),
  );
  return union(...asked.map(({ fetched }) => fetched));
}
