import { dateAt, type SourcedBars, sourceAt } from '../bar-columns.js';
import { daysBetween, type IsoDate } from '../dates.js';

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
}

/** A view of columns, which makes an object only for a day that is asked for. */
export function tradedDaysOf(bars: SourcedBars): TradedDays {
  return {
    length: bars.length,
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

function median(values: readonly number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1] ?? 0;
}

/** What the steps from each close to the next session say of events. */
export class PriceSteps {
  readonly #noise = new Map<number, Noise>();

  constructor(private readonly bars: TradedDays) {}

  #at(position: number): TradedDay | undefined {
    return position < 0 ? undefined : this.bars.at(position);
  }

  /** Of the first bar on or after a date. */
  positionOf(date: IsoDate): number {
    let [low, high] = [0, this.bars.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#at(middle)?.date ?? date) < date) low = middle + 1;
      else high = middle;
    }
    return low;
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
    const [opens, closes]: [number[], number[]] = [[], []];
    const centre = this.#at(at)?.date ?? '';
    for (let other = at - NEIGHBOURS; other <= at + NEIGHBOURS; other++) {
      const [before, bar] = [this.#at(other - 1), this.#at(other)];
      if (!before || !bar || other === at) continue;
      if (Math.abs(daysBetween(centre, other < at ? before.date : bar.date)) > LONGEST_GAP_DAYS) continue;
      opens.push(Math.abs(Math.log(bar.open / before.close)));
      closes.push(Math.abs(Math.log(bar.close / before.close)));
    }
    const close = Math.max(PER_MEDIAN * median(closes), LEAST_NOISE);
    const open = Math.max(PER_MEDIAN * median(opens), close / 3, LEAST_NOISE);
    const noise = opens.length < FEWEST_NEIGHBOURS ? USUAL_NOISE : { open, close };
    this.#noise.set(at, noise);
    return noise;
  }
}
