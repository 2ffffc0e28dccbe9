import type { MarketCache } from '../cache/market-cache.js';
import { dateAt, type SourcedBars } from '../market/bar-columns.js';
import { addDays, earlier, type IsoDate } from '../market/dates.js';
import { clip, type DateRange, hull } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { StoredSeries } from '../store/bars/read.js';
import type { BatchedReads } from '../store/batched-reads.js';

const MAX_CACHED_BARS = 20_000;
/** At most 45,000 minutes. An instrument's daily bars are always few enough to hold. */
export const MINUTE_WINDOW_DAYS = 31;

interface Origin {
  readonly symbol: string;
  /** Best first. */
  readonly series: readonly StoredSeries[];
  readonly timeframe: Timeframe;
  readonly source: string | undefined;
}

/** An instrument's bars as traded, read in windows of whole sessions so that memory stays bounded. */
export interface BarStore {
  /** The windows that have bars, oldest first, each with the days from the very first bar to the very last. */
  forwards(range: DateRange): AsyncIterable<{ bars: SourcedBars; extent: DateRange }>;
  /** The newest window first. */
  backwards(range: DateRange): AsyncIterable<SourcedBars>;
}

/** Those that are stored as bars. */
export class TradedBars implements BarStore {
  constructor(
    private readonly reads: BatchedReads,
    private readonly cache: MarketCache | undefined,
    private readonly origin: Origin,
  ) {}

  /** Oldest first. */
  #windows(wanted: DateRange): DateRange[] {
    const spans = this.origin.series.flatMap(({ firstBar, lastBar }) =>
      firstBar && lastBar ? [{ from: firstBar, to: lastBar }] : [],
    );
    // Padded bars that were once held may lie beyond the last bar that is left.
    if (this.reads.asOf && this.origin.timeframe === '1d') return spans.length > 0 ? [wanted] : [];
    const range = hull(clip(spans, wanted));
    if (!range || this.origin.timeframe === '1d') return range ? [range] : [];
    const windows: DateRange[] = [];
    for (let { from } = range; from <= range.to; from = addDays(from, MINUTE_WINDOW_DAYS))
      windows.push({ from, to: earlier(addDays(from, MINUTE_WINDOW_DAYS - 1), range.to) });
    return windows;
  }

  async *forwards(range: DateRange): AsyncGenerator<{ bars: SourcedBars; extent: DateRange }> {
    const windows = this.#windows(range);
    const isSmall = windows.length === 1;
    let newest: SourcedBars | undefined;
    while (!newest?.length) {
      const window = windows.pop();
      if (!window) return;
      newest = await (isSmall ? this.#cached(window) : this.#read(window));
    }
    const to = dateAt(newest, newest.length - 1);
    let from: IsoDate | undefined;
    for (const window of windows) {
      const bars = await this.#read(window);
      if (bars.length === 0) continue;
      from ??= dateAt(bars, 0);
      yield { bars, extent: { from, to } };
    }
    yield { bars: newest, extent: { from: from ?? dateAt(newest, 0), to } };
  }

  async *backwards(range: DateRange): AsyncGenerator<SourcedBars> {
    for (const window of this.#windows(range).reverse()) yield this.#read(window);
  }

  #read(range: DateRange): Promise<SourcedBars> {
    const { series, timeframe, source } = this.origin;
    return this.reads.bars[timeframe]({ series, range, withExcluded: source !== undefined });
  }

  async #cached(range: DateRange): Promise<SourcedBars> {
    const { symbol, series, timeframe, source } = this.origin;
    if (!this.cache || this.reads.asOf) return this.#read(range);
    const version = [range.from, range.to, source, ...series.map(({ stamp }) => stamp)].join(' ');
    const cached = await this.cache.getBars(symbol, timeframe, version);
    if (cached) return cached;
    const bars = await this.#read(range);
    if (bars.length <= MAX_CACHED_BARS) await this.cache.putBars(symbol, timeframe, version, bars);
    return bars;
  }
}
