import { tidy } from './adjust.js';
import type { BarBuffer } from './bar-buffer.js';
import type { NyseCalendar } from './calendar.js';
import { DAY_MS, dayNumber, type IsoDate } from './dates.js';
import type { Minutes } from './minutes.js';
import { type Boundaries, barStart, boundariesOf } from './resample.js';
import { msOf, type Ticks, textAt } from './ticks.js';
import { type Counting, countingOf, isCanceled } from './trade-conditions.js';

export interface TradeBarRules {
  /** Of a bar, in milliseconds. 0 for the whole session. */
  readonly length: number;
  readonly regularOnly: boolean;
  readonly source: string;
  /** What the bars' `origin` is to be. */
  readonly origin: number;
  /** The times of which trades are known to be lacking. */
  readonly holes?: readonly Minutes[];
}

function emptyBar(
  time: number,
): Record<'time' | 'open' | 'high' | 'low' | 'close' | 'volume' | 'turnover' | 'trades', number> {
  const [high, low] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  return { time, open: Number.NaN, high, low, close: Number.NaN, volume: 0, turnover: 0, trades: 0 };
}

/**
 * Builds one session's bars from its trades. One whose trades may not set a last price repeats the session's last,
 * so that its volume is not lost. Before there is such a price, there is no bar.
 */
export class TradeBars {
  /** How many bars repeat the last price. */
  repeated = 0;
  /** How many trades are in no bar, as they came before the first price. */
  leftOut = 0;
  /** How many bars are not given, as they would lack trades. */
  unfinished = 0;
  readonly #boundaries: Boundaries;
  #lastPrice = Number.NaN;
  #bar = emptyBar(Number.NaN);

  constructor(
    private readonly into: BarBuffer,
    private readonly session: IsoDate,
    calendar: NyseCalendar,
    private readonly rules: TradeBarRules,
  ) {
    this.#boundaries = boundariesOf(calendar, session);
  }

  /** Takes the session's next trades, in order. */
  add(ticks: Ticks): void {
    const { length, regularOnly, source } = this.rules;
    const { time, price: prices, size: sizes, conditions, tape } = ticks.columns;
    const countings = new Map<number, Counting>();
    for (let row = 0; row < ticks.length; row++) {
      if (isCanceled(textAt(ticks, 'correction', row))) continue;
      const key =
        (((conditions[row] ?? 0) + 1) | 0) * (ticks.labels.length + 1) + (((tape[row] ?? 0) + 1) | 0);
      const counting =
        countings.get(key) ??
        countingOf(textAt(ticks, 'conditions', row), textAt(ticks, 'tape', row), source);
      countings.set(key, counting);
      const ms = msOf(this.session, time[row] ?? 0);
      const isRegular = ms >= this.#boundaries.open && ms < this.#boundaries.close;
      if (!counting.volume || (regularOnly && length > 0 && !isRegular)) continue;

      const start = length > 0 ? barStart(this.#boundaries, length, ms) : dayNumber(this.session) * DAY_MS;
      if (start !== this.#bar.time) this.finish(start);
      const [bar, price, size] = [this.#bar, prices[row] ?? 0, sizes[row] ?? 0];
      bar.volume += size;
      bar.turnover += price * size;
      bar.trades += 1;
      if (price === 0 || !counting.highLow || (counting.isExtended && (isRegular || length === 0))) continue;
      bar.high = Math.max(bar.high, price);
      bar.low = Math.min(bar.low, price);
      if (!counting.openClose) continue;
      if (Number.isNaN(bar.open)) bar.open = price;
      bar.close = price;
    }
  }

  /** Ends the bar that is being built. */
  finish(nextTime = Number.NaN): void {
    const { into } = this;
    const { turnover, volume, ...bar } = this.#bar;
    this.#bar = emptyBar(nextTime);
    if (!Number.isNaN(bar.close)) this.#lastPrice = bar.close;
    else if (bar.trades === 0 || Number.isNaN(this.#lastPrice)) {
      this.leftOut += bar.trades;
      return;
    } else {
      const last = this.#lastPrice;
      Object.assign(bar, {
        open: last,
        high: Math.max(bar.high, last),
        low: Math.min(bar.low, last),
        close: last,
      });
      this.repeated += 1;
    }
    if (this.#meetsHole(bar.time)) {
      this.unfinished += 1;
      return;
    }
    const row = into.extend(1);
    for (const name of ['time', 'open', 'high', 'low', 'close', 'trades'] as const)
      into[name][row] = bar[name];
    into.day[row] = dayNumber(this.session);
    // Fractional sizes would otherwise pick up the noise of adding doubles.
    into.volume[row] = Number.isInteger(volume) ? volume : tidy(volume);
    into.vwap[row] = volume > 0 ? tidy(turnover / volume) : Number.NaN;
    into.origin[row] = this.rules.origin;
  }

  #meetsHole(start: number): boolean {
    const { length, holes = [] } = this.rules;
    const end = length > 0 ? start + length : this.#boundaries.close;
    return holes.some(({ since, until }) => since < end && start < until);
  }
}
