import type { Price } from '../../market/bar.js';
import {
  dateAt,
  firstRowFrom,
  type SourcedBar,
  type SourcedBars,
  sourcedBarAt,
} from '../../market/bar-columns.js';
import type { CorporateEvent } from '../../market/corporate-action.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import { LIQUID } from '../../market/liquidity.js';
import { NEIGHBOUR_DAYS } from './context.js';
import { rowOn } from './feeds.js';
import { distance, median, tickShare } from './numbers.js';

const NEIGHBOURS = 15;
/** Factors that turn a median absolute return, and a median daily range, into a random walk's standard deviation. */
const PER_RETURN = 1.48;
const PER_RANGE = 0.66;
const LEAST_VOLATILITY = 0.005;
const LARGEST_USUAL_STEP = 0.05;

type Side = 'before' | 'after' | 'around';

function productThrough(events: readonly CorporateEvent[], date: IsoDate): number {
  return events.reduce((product, { exDate, value }) => (exDate <= date ? product * value : product), 1);
}

/** Bars by row, on a scale that stays the same across splits and spin-offs, and what is usual around each. */
export class History {
  readonly splits: readonly CorporateEvent[];
  readonly dividends: readonly CorporateEvent[];
  /** What one share from before all the splits has become, at each bar. */
  readonly #shares: Float64Array;
  /** The splits and spin-offs. `#scales` has the product of their ratios up to each bar. */
  readonly #steps: readonly CorporateEvent[];
  readonly #scales: Float64Array;

  constructor(
    readonly bars: SourcedBars,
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
    for (const { exDate } of events) products.fill(productThrough(events, exDate), this.firstRowFrom(exDate));
    return products;
  }

  /** As traded. It makes an object, so it is for the bars that a finding is about and not for a scan. */
  bar(row: number): SourcedBar {
    return sourcedBarAt(this.bars, row);
  }

  barOn(date: IsoDate): SourcedBar | undefined {
    const row = rowOn(this.bars, dayNumber(date));
    return row === undefined ? undefined : this.bar(row);
  }

  date(row: number): IsoDate {
    return dateAt(this.bars, row);
  }

  /** The first row on or after a date, or the number of rows if there is none. */
  firstRowFrom(date: IsoDate): number {
    return firstRowFrom(this.bars, dayNumber(date));
  }

  /** The calendar days from one row to another. */
  daysBetween(from: number, to: number): number {
    return (this.bars.day[to] ?? 0) - (this.bars.day[from] ?? 0);
  }

  /** A value as it was traded, whereas `price` and `volume` allow for splits. */
  traded(row: number, field: Price | 'volume'): number {
    return this.bars[field][row] ?? 0;
  }

  price(row: number, field: Price = 'close'): number {
    return this.traded(row, field) * (this.#scales[row] ?? 1);
  }

  volume(row: number): number {
    return this.traded(row, 'volume') / (this.#shares[row] ?? 1);
  }

  /** A dividend in the units of `price`. */
  amount({ value, exDate }: CorporateEvent): number {
    return value * productThrough(this.#steps, exDate);
  }

  /** Whether there is a bar in the row `other` that is near enough in time to compare with. */
  isNear(row: number, other: number): boolean {
    return other >= 0 && other < this.bars.length && Math.abs(this.daysBetween(row, other)) <= NEIGHBOUR_DAYS;
  }

  neighbours(row: number, side: Side): number[] {
    const rows: number[] = [];
    const last = side === 'before' ? row : row + NEIGHBOURS;
    for (let other = side === 'after' ? row : row - NEIGHBOURS; other <= last; other++) {
      if (other !== row && this.isNear(row, other)) rows.push(other);
    }
    return rows;
  }

  #returns(row: number): number[] {
    return this.neighbours(row, 'around')
      .slice(1)
      .filter((other) => other !== row + 1)
      .map((other) => distance(this.price(other), this.price(other - 1)));
  }

  /** The standard deviation of a day's log return, from medians, so that faults do not raise it. */
  volatility(row: number): number {
    const around = this.neighbours(row, 'around');
    return Math.max(
      PER_RETURN * median(this.#returns(row)),
      PER_RANGE *
        median(around.map((other) => distance(this.traded(other, 'high'), this.traded(other, 'low')))),
      median(around.map((other) => tickShare(this.traded(other, 'close')))),
      LEAST_VOLATILITY,
    );
  }

  /** The volatility, or more for a price that mostly stands still and then moves in large steps. */
  usualMove(row: number): number {
    const step = median(this.#returns(row).filter((size) => size > 0));
    return Math.max(this.volatility(row), Math.min(step, LARGEST_USUAL_STEP));
  }

  usualVolume(row: number, side: Side): number {
    return median(this.neighbours(row, side).map((other) => this.volume(other)));
  }

  /** A bar's volume as a multiple of the usual volume before it. Undefined if that is zero. */
  activity(row: number): number | undefined {
    const usual = this.usualVolume(row, 'before');
    return usual > 0 ? this.volume(row) / usual : undefined;
  }

  /** Whether it trades enough for every session to have trades. */
  isLiquid(row: number, side: Side): boolean {
    const rows = this.neighbours(row, side);
    const shares = (other: number): number => this.traded(other, 'volume');
    return (
      median(rows.map(shares)) >= LIQUID.shares ||
      median(rows.map((other) => shares(other) * this.traded(other, 'close'))) >= LIQUID.turnover
    );
  }
}
