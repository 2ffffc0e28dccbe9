import { someOf } from '../base/words.js';
import type { Bars } from '../market/bar-columns.js';
import { type DateRanges, includes, subtract, union } from '../market/ranges.js';
import type { StoredSeries } from '../store/bars/read.js';
import { OvernightSteps, SUSPICIOUS_JUMP } from './warnings.js';

/** Of the close before. News causes smaller falls too often for a warning to be of use. */
const LEAST_FALL = 0.1;
/** Where a source that would know has failed, and asking again will tell. */
const LEAST_UNANSWERED_FALL = 0.03;

/** The days whose corporate actions have come only from sources that leave out spin-offs. */
export function daysLackingSpinOffs(series: readonly StoredSeries[]): DateRanges {
  const answered = (omits: boolean): DateRanges =>
    union(
      ...series
        .filter((each) => each.dataset === 'actions' && each.omitsSpinOffs === omits)
        .map(({ fetched }) => fetched),
    );
  return subtract(answered(true), answered(false));
}

/** Finds the overnight falls on such days that may be spin-offs. */
export class UnexplainedFalls {
  readonly #found: string[] = [];
  readonly #steps = new OvernightSteps();

  constructor(
    private readonly symbol: string,
    private readonly daysLackingSpinOffs: DateRanges,
    private readonly unanswered: DateRanges = [],
  ) {}

  /** Takes the next adjusted bars in order. */
  scan(bars: Bars): void {
    if (this.daysLackingSpinOffs.length === 0) return;
    this.#steps.scan(bars, 1 - LEAST_UNANSWERED_FALL, Number.POSITIVE_INFINITY, (date, ratio) => {
      const fall = 1 - ratio;
      // A larger one is warned of as a jump.
      const isNotable =
        fall >= (includes(this.unanswered, date) ? LEAST_UNANSWERED_FALL : LEAST_FALL) &&
        fall < 1 - 1 / SUSPICIOUS_JUMP;
      if (isNotable && includes(this.daysLackingSpinOffs, date))
        this.#found.push(`${date} (${Math.round(100 * fall)}%)`);
    });
  }

  warnings(): string[] {
    if (this.#found.length === 0) return [];
    return [
      `${this.symbol} falls overnight on ${someOf(this.#found, 3)}. That may be news or a spin-off: no source that ` +
        `shows spin-offs has answered. With Alpaca or Yahoo configured, run: barkeep backfill ${this.symbol} --events-only`,
    ];
  }
}
