import { groupBy } from '../base/group.js';
import { someOf } from '../base/words.js';
import { type Bars, dateAt, type SourcedBars, sourcedBarAt } from '../market/bar-columns.js';
import type { Calendars } from '../market/calendar.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { isFilledIn } from '../market/partial-bar.js';
import {
  ALL_TIME,
  clip,
  type DateRange,
  type DateRanges,
  describeRanges,
  intersect,
  subtract,
  union,
} from '../market/ranges.js';
import type { PartialRow } from '../store/bars/partial-bars.js';

/** Just under the smallest common split, 2:1. */
export const SUSPICIOUS_JUMP = 1.85;

/** The sessions that were asked for and have never been fetched. By default the newest is not yet expected. */
export function unfetchedDays(
  calendars: Calendars,
  instrument: Instrument,
  fetched: DateRanges,
  asked: DateRange,
  now: number,
  isNewestDue = false,
): DateRanges {
  const unfetched = subtract(intersect([asked], union(instrument.tickers)), fetched);
  if (unfetched.length === 0) return [];
  const calendar = calendars[instrument.calendar];
  const to = isNewestDue ? calendar.lastFinished(now, '1m') : calendar.lastSettled(now, '1d');
  return calendar.trim(clip(unfetched, { from: ALL_TIME.from, to }));
}

/** So that a gap is not taken for a halt. */
export function gapWarnings({ symbol }: Instrument, gaps: DateRanges): string[] {
  return gaps.length > 0 ? [`${symbol} has not been fetched for ${describeRanges(gaps)}.`] : [];
}

/** Follows each session's open against the close before it, through bars that come a part at a time. */
export class OvernightSteps {
  #day = Number.NaN;
  #close = Number.NaN;

  /** Reports the steps whose ratio is not between `low` and `high`. */
  scan(bars: Bars, low: number, high: number, report: (date: IsoDate, ratio: number) => void): void {
    const { day, open, close, length } = bars;
    let before = this.#close;
    for (let row = 0; row < length; row++) {
      const ratio = (open[row] ?? 0) / before;
      if ((ratio <= low || ratio >= high) && day[row] !== (row === 0 ? this.#day : day[row - 1]))
        report(dateAt(bars, row), ratio);
      before = close[row] ?? 0;
    }
    this.#day = bars.day[bars.length - 1] ?? this.#day;
    this.#close = bars.close[bars.length - 1] ?? this.#close;
  }
}

/** The last line of defence against a split that no source reported, or that one made up. */
export class Jumps {
  readonly #found: string[] = [];
  readonly #steps = new OvernightSteps();

  constructor(private readonly symbol: string) {}

  /** Takes the next bars in order. */
  scan(bars: Bars): void {
    this.#steps.scan(bars, 1 / SUSPICIOUS_JUMP, SUSPICIOUS_JUMP, (date, ratio) =>
      this.#found.push(`${date} (${ratio.toPrecision(3)} times the close before)`),
    );
  }

  warnings(): string[] {
    if (this.#found.length === 0) return [];
    return [
      `${this.symbol} jumps on ${someOf(this.#found, 3)}. That may be real, or a split that is missing or wrong.`,
    ];
  }
}

/** Names the bars whose open, high or low is not a traded price. */
export class FilledBars {
  readonly #rows: ReadonlyMap<IsoDate, readonly PartialRow[]>;
  readonly #dates = new Set<IsoDate>();

  constructor(
    private readonly symbol: string,
    rows: readonly PartialRow[],
  ) {
    this.#rows = groupBy(rows, ({ row }) => row.date);
  }

  /** Takes bars as they are stored. */
  scan(bars: SourcedBars): void {
    if (this.#rows.size === 0) return;
    for (let position = 0; position < bars.length; position++) {
      if (!this.#rows.has(dateAt(bars, position))) continue;
      const bar = sourcedBarAt(bars, position);
      const madeIt = ({ source, row }: PartialRow): boolean =>
        source === bar.source && row.time === bar.time && isFilledIn(bar, row);
      if (this.#rows.get(bar.date)?.some(madeIt)) this.#dates.add(bar.date);
    }
  }

  warnings(): string[] {
    if (this.#dates.size === 0) return [];
    return [
      `${this.symbol} came without an open, high or low on ${someOf([...this.#dates], 3)}, which was filled in from the bar's other prices. ` +
        'The close is as traded. The rows as they came are in data_ingestion.quarantine.',
    ];
  }
}
