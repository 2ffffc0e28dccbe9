import { present } from '../../base/errors.js';
import type { Price } from '../../market/bar.js';
import type { SourcedBar } from '../../market/bar-columns.js';
import type { CorporateEvent } from '../../market/corporate-action.js';
import { daysBetween, type IsoDate } from '../../market/dates.js';
import { LIQUID } from '../../market/liquidity.js';
import { NEIGHBOUR_DAYS } from './context.js';
import { distance, median, tickShare } from './numbers.js';

const NEIGHBOURS = 15;
/** Turn a median absolute return, and a median range, into the standard deviation of a random walk. */
const PER_RETURN = 1.48;
const PER_RANGE = 0.66;
const LEAST_VOLATILITY = 0.005;
const LARGEST_USUAL_STEP = 0.05;

type Side = 'before' | 'after' | 'around';

function productThrough(events: readonly CorporateEvent[], date: IsoDate): number {
  return events.reduce((product, { exDate, value }) => (exDate <= date ? product * value : product), 1);
}

/** Bars by position, on a scale that stays the same across splits and spin-offs, and what is usual around each. */
export class History {
  readonly splits: readonly CorporateEvent[];
  readonly dividends: readonly CorporateEvent[];
  /** What one share from before all the splits has become, at each bar. */
  readonly #shares: Float64Array;
  /** The splits and spin-offs, and the product of their ratios up to each bar. */
  readonly #steps: readonly CorporateEvent[];
  readonly #scales: Float64Array;

  constructor(
    readonly bars: readonly SourcedBar[],
    actions: readonly CorporateEvent[],
  ) {
    this.splits = actions.filter(({ kind }) => kind === 'split');
    this.dividends = actions.filter(({ kind }) => kind === 'dividend');
    this.#steps = actions.filter(({ kind }) => kind === 'split' || kind === 'spin_off');
    this.#shares = this.#byBar(this.splits);
    this.#scales = this.#byBar(this.#steps);
  }

  #byBar(events: readonly CorporateEvent[]): Float64Array {
    const products = new Float64Array(this.bars.length).fill(1);
    for (const { exDate } of events) products.fill(productThrough(events, exDate), this.positionOf(exDate));
    return products;
  }

  bar(at: number): SourcedBar {
    return present(this.bars[at]);
  }

  /** Of the first bar on or after a date. */
  positionOf(date: IsoDate): number {
    let [low, high] = [0, this.bars.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.bar(middle).date < date) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  price(at: number, field: Price = 'close'): number {
    return this.bar(at)[field] * (this.#scales[at] ?? 1);
  }

  volume(at: number): number {
    return this.bar(at).volume / (this.#shares[at] ?? 1);
  }

  /** A dividend in the units of `price`. */
  amount({ value, exDate }: CorporateEvent): number {
    return value * productThrough(this.#steps, exDate);
  }

  /** Whether there is a bar at `other` that is near enough in time to compare with. */
  isNear(at: number, other: number): boolean {
    const bar = this.bars[other];
    return bar !== undefined && Math.abs(daysBetween(bar.date, this.bar(at).date)) <= NEIGHBOUR_DAYS;
  }

  neighbours(at: number, side: Side): number[] {
    const positions: number[] = [];
    const last = side === 'before' ? at : at + NEIGHBOURS;
    for (let other = side === 'after' ? at : at - NEIGHBOURS; other <= last; other++) {
      if (other !== at && this.isNear(at, other)) positions.push(other);
    }
    return positions;
  }

  #returns(at: number): number[] {
    return this.neighbours(at, 'around')
      .slice(1)
      .filter((other) => other !== at + 1)
      .map((other) => distance(this.price(other), this.price(other - 1)));
  }

  /** The standard deviation of a day's log return, from medians, so that faults do not raise it. */
  volatility(at: number): number {
    const bars = this.neighbours(at, 'around').map((other) => this.bar(other));
    return Math.max(
      PER_RETURN * median(this.#returns(at)),
      PER_RANGE * median(bars.map(({ high, low }) => distance(high, low))),
      median(bars.map(({ close }) => tickShare(close))),
      LEAST_VOLATILITY,
    );
  }

  /** The volatility, or more for a price that mostly stands still and then moves in large steps. */
  usualMove(at: number): number {
    const step = median(this.#returns(at).filter((size) => size > 0));
    return Math.max(this.volatility(at), Math.min(step, LARGEST_USUAL_STEP));
  }

  usualVolume(at: number, side: Side): number {
    return median(this.neighbours(at, side).map((other) => this.volume(other)));
  }

  /** A bar's volume as a multiple of what was usual before it. Undefined where that is none. */
  activity(at: number): number | undefined {
    const usual = this.usualVolume(at, 'before');
    return usual > 0 ? this.volume(at) / usual : undefined;
  }

  /** Whether it trades enough for every session to have trades. */
  isLiquid(at: number, side: Side): boolean {
    const bars = this.neighbours(at, side).map((other) => this.bar(other));
    return (
      median(bars.map(({ volume }) => volume)) >= LIQUID.shares ||
      median(bars.map(({ volume, close }) => volume * close)) >= LIQUID.turnover
    );
  }
}
