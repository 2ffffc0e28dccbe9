import { type Bars, dateAt, type SourcedBars, sourceAt } from '../bar-columns.js';
import { dateOfDay, dayNumber, daysBetween, type IsoDate } from '../dates.js';
import { ALL_TIME, type DateRanges, union } from '../ranges.js';

/** A session's prices as traded. */
export interface TradedDay {
  readonly date: IsoDate;
  readonly open: number;
  readonly close: number;
  readonly source: string;
}

/** In ascending order. An array will do, and so will a view of columns. */
export interface TradedDays {
  readonly length: number;
  at(position: number): TradedDay | undefined;
  readonly columns?: PriceColumns;
}

type PriceColumns = Pick<Bars, 'day' | 'open' | 'close'>;

function columnsOf(bars: TradedDays): PriceColumns {
  const column = (value: (bar: TradedDay) => number): Float64Array =>
    new Float64Array(bars.length).map((_, position) => {
      const bar = bars.at(position);
      return bar ? value(bar) : Number.NaN;
    });
  return {
    day: column(({ date }) => dayNumber(date)),
    open: column(({ open }) => open),
    close: column(({ close }) => close),
  };
}

/** A view of columns, which makes an object only for a day that is asked for. */
export function tradedDaysOf(bars: SourcedBars): TradedDays {
  return {
    length: bars.length,
    columns: bars,
    at(position) {
      const row = position < 0 ? position + bars.length : position;
      if (row < 0 || row >= bars.length) return undefined;
      return {
        date: dateAt(bars, row),
        open: bars.open[row] ?? 0,
        close: bars.close[row] ?? 0,
        source: sourceAt(bars, row),
      };
    },
  };
}

/** Standard deviations of the logarithm of the open, and of the close, over the close before. */
interface Noise {
  readonly open: number;
  readonly close: number;
}

const NEIGHBOURS = 20;
const FEWEST_NEIGHBOURS = 6;
const USUAL_NOISE: Noise = { open: 0.01, close: 0.015 };
const LEAST_NOISE = 0.003;
/** Turns a median absolute move into the standard deviation of a normal one. */
const PER_MEDIAN = 1.48;
/** Across a longer gap between bars, the price says nothing of an event. */
const LONGEST_GAP_DAYS = 31;
/** Some opens merely repeat the close before, so the close gets a say too. */
const CLOSE_WEIGHT = 0.1;

/** How far from an event the bars can bear on it, in calendar days. */
export const PRICE_CONTEXT_DAYS = 100;

/** Student's t with three degrees of freedom, but for a constant: news makes large moves common. */
function density(move: number, noise: number): number {
  return (1 + (move / noise) ** 2 / 3) ** -2 / noise;
}

/** The most that `support` can be for or against a factor, whatever the prices: a density's steepest slope is at √3 noises. */
export function mostSupport(factor: number): number {
  return (2 / Math.sqrt(3) / LEAST_NOISE) * Math.abs(Math.log(factor));
}

const openMoves = new Float64Array(2 * NEIGHBOURS);
const closeMoves = new Float64Array(2 * NEIGHBOURS);

/** Of the first `count` values, which it sorts. */
function median(values: Float64Array, count: number): number {
  return values.subarray(0, count).sort()[count >> 1] ?? 0;
}

/** What the steps from each close to the next session say of events. */
export class PriceSteps {
  readonly #noise = new Map<number, Noise>();
  readonly #columns: PriceColumns;
  /** The positions of the first and the last bar of each stretch that was looked at, which may lie past either end. */
  readonly #examined: [first: number, last: number][] = [];

  constructor(private readonly bars: TradedDays) {
    this.#columns = bars.columns ?? columnsOf(bars);
  }

  #at(position: number): TradedDay | undefined {
    return position < 0 ? undefined : this.bars.at(position);
  }

  /** Of the first bar on or after a date. */
  positionOf(date: IsoDate): number {
    const wanted = dayNumber(date);
    const { day } = this.#columns;
    let low = 0;
    let high = this.bars.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((day[middle] ?? wanted) < wanted) low = middle + 1;
      else high = middle;
    }
    this.#examined.push([low - 1, low]);
    return low;
  }

  /** Bars that come, go or change on other days would have changed no answer that was given so far. */
  daysExamined(): DateRanges {
    const dateAtOr = (position: number, beyond: IsoDate): IsoDate =>
      position < 0 || position >= this.bars.length ? beyond : dateOfDay(this.#columns.day[position] ?? 0);
    return union(
      this.#examined.map(([first, last]) => ({
        from: dateAtOr(first, ALL_TIME.from),
        to: dateAtOr(last, ALL_TIME.to),
      })),
    );
  }

  before(date: IsoDate): TradedDay | undefined {
    return this.#at(this.positionOf(date) - 1);
  }

  onOrAfter(date: IsoDate): TradedDay | undefined {
    return this.#at(this.positionOf(date));
  }

  /** The logarithm of how much likelier the bar at `at` is if the price was due to change by `factor` overnight. */
  support(at: number, factor: number): number {
    const [before, bar] = [this.#at(at - 1), this.#at(at)];
    const days = before && bar ? daysBetween(before.date, bar.date) : Number.POSITIVE_INFINITY;
    if (!before || !bar || days > LONGEST_GAP_DAYS) return 0;
    const noise = this.#noiseAround(at);
    const widening = Math.sqrt(Math.max(days / 4, 1));
    const likelihood = (expected: number): number =>
      (1 - CLOSE_WEIGHT) * density(Math.log(bar.open / expected), noise.open * widening) +
      CLOSE_WEIGHT * density(Math.log(bar.close / expected), noise.close * widening);
    return Math.log(likelihood(before.close * factor) / likelihood(before.close));
  }

  /** The session within so many days of a date that best shows a change by `factor`, if any does. */
  likeliestDate(date: IsoDate, days: number, factor: number): IsoDate | undefined {
    const near = this.positionOf(date);
    this.#examined.push([near - days - 1, near + days]);
    let best: { date?: IsoDate; support: number } = { support: 0 };
    for (let at = near - days; at <= near + days; at++) {
      const bar = this.#at(at);
      if (!bar || Math.abs(daysBetween(date, bar.date)) > days) continue;
      const support = this.support(at, factor);
      if (support > best.support) best = { date: bar.date, support };
    }
    return best.date;
  }

  #noiseAround(at: number): Noise {
    const known = this.#noise.get(at);
    if (known) return known;
    const { day, open: opens, close: closes } = this.#columns;
    this.#examined.push([at - NEIGHBOURS - 1, at + NEIGHBOURS]);
    const last = Math.min(at + NEIGHBOURS, this.bars.length - 1);
    let count = 0;
    for (let other = Math.max(at - NEIGHBOURS, 1); other <= last; other++) {
      const distance = Math.abs((day[other < at ? other - 1 : other] ?? 0) - (day[at] ?? 0));
      if (other === at || distance > LONGEST_GAP_DAYS) continue;
      const before = closes[other - 1] ?? 0;
      openMoves[count] = Math.abs(Math.log((opens[other] ?? 0) / before));
      closeMoves[count++] = Math.abs(Math.log((closes[other] ?? 0) / before));
    }
    const close = Math.max(PER_MEDIAN * median(closeMoves, count), LEAST_NOISE);
    const open = Math.max(PER_MEDIAN * median(openMoves, count), close / 3, LEAST_NOISE);
    const noise = count < FEWEST_NEIGHBOURS ? USUAL_NOISE : { open, close };
    this.#noise.set(at, noise);
    return noise;
  }
}
