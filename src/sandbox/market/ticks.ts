import { MINUTE_MS } from '../../market/dates.js';
import { day as oneDay } from '../../market/ranges.js';
import type { Market } from './market.js';
import { type MinuteBar, splitIntoMinutes } from './minutes.js';
import { toTick } from './numbers.js';
import { Recent } from './recent.js';
import { nanos, type Quote, type Report, ROUND_LOT, type SecurityDay, type Trade } from './tick.js';
import { quotesOf } from './tick-quotes.js';
import { AFTER_HOURS_MS } from './tick-times.js';
import { tradesOf } from './tick-trades.js';
import { US } from './venue.js';

export type TradePatch = Partial<Pick<Trade, 'price' | 'size'>>;

const MAX_PER_MINUTE = 10_000;
const TICKS_KEPT = 250_000;
/** Above every id that a place gives out in a day. */
const REPLACEMENT_IDS = 10_000_000;
const NOTICED_AFTER = nanos(1.5 * MINUTE_MS);

/** The trades and quotes of the US stocks. */
export class Ticks {
  readonly #market: Market;
  readonly #perMinute: number;
  readonly #reports: Recent<readonly Report[]>;
  readonly #quotes: Recent<readonly Quote[]>;
  /** The days that a test has amended. */
  readonly #amended = new Map<string, readonly Report[]>();

  constructor(market: Market, perMinute: number) {
    if (!Number.isInteger(perMinute) || perMinute < 4 || perMinute > MAX_PER_MINUTE) {
      throw new RangeError(`ticksPerMinute must be a whole number from 4 to ${MAX_PER_MINUTE}`);
    }
    this.#market = market;
    this.#perMinute = perMinute;
    const days = Math.ceil(TICKS_KEPT / (390 * perMinute));
    this.#reports = new Recent(days);
    this.#quotes = new Recent(days);
  }

  /** Every trade as it was first reported, in order, with what became of it. */
  reports(day: SecurityDay): readonly Report[] {
    return (
      this.#amended.get(nameOf(day)) ??
      this.#made(this.#reports, day, (minutes) => withMistakes(tradesOf(day, minutes, this.#perMinute)))
    );
  }

  /** The trades that stand in the end: without the cancelled, and with the price and size of any correction. */
  trades(day: SecurityDay): Trade[] {
    return this.reports(day).flatMap(({ amendment, ...trade }) => {
      if (!amendment) return [trade];
      const { replacement } = amendment;
      return replacement ? [{ ...trade, price: replacement.price, size: replacement.size }] : [];
    });
  }

  quotes(day: SecurityDay): readonly Quote[] {
    return this.#made(this.#quotes, day, (minutes) => quotesOf(day, minutes, this.#perMinute));
  }

  /** Corrects a trade, or without a patch cancels it, at `time` or as its day ends. The bars stay as they are. */
  amend(day: SecurityDay, sequence: number, time: bigint, patch?: TradePatch): Required<Report> {
    const reports = this.reports(day);
    const at = reports.findIndex((report) => report.sequence === sequence && report.time <= time);
    const report = reports[at];
    if (!report) throw new RangeError(`${nameOf(day)} has had no trade with the sequence ${sequence}`);
    if (report.amendment) throw new RangeError(`Trade ${sequence} of ${nameOf(day)} is amended already`);
    const end = nanos(US.hours(day.session).close + AFTER_HOURS_MS);
    const changed = amended(reports, report, time > end ? end : time, patch);
    this.#amended.set(nameOf(day), reports.with(at, changed));
    return changed;
  }

  /** Keyed by the daily bar too, so that a correction to it reaches the ticks. */
  #made<Item>(
    kept: Recent<readonly Item[]>,
    day: SecurityDay,
    make: (minutes: readonly MinuteBar[]) => Item[],
  ): readonly Item[] {
    const [daily] = this.#market.history(day.security).bars(oneDay(day.session));
    if (!daily) return [];
    return kept.get(nameOf(day) + JSON.stringify(daily), () => make(splitIntoMinutes(day.security, daily)));
  }
}

function nameOf({ security, session }: SecurityDay): string {
  return `${security.id} on ${session}`;
}

function amended(
  reports: readonly Report[],
  report: Report,
  time: bigint,
  patch?: TradePatch,
): Required<Report> {
  const taken = new Set(reports.flatMap(({ sequence, amendment }) => [sequence, amendment?.sequence]));
  let { sequence } = reports.findLast((each) => each.time <= time) ?? report;
  while (taken.has(sequence)) sequence += 1;
  const { id, price, size } = report;
  const replacement = patch && { id: id + REPLACEMENT_IDS, price, size, ...patch };
  return { ...report, amendment: { time, sequence, ...(replacement && { replacement }) } };
}

/** Each day one trade is reported 5% too high and then corrected, and one that never happened is cancelled. */
function withMistakes(reports: Report[]): Report[] {
  const regularFrom = (part: number): number =>
    reports.findIndex(({ conditions }, nth) => nth >= part * reports.length && conditions.length === 0);
  const [early, late] = [regularFrom(1 / 3), regularFrom(2 / 3)];
  const [right, neighbour] = [reports[early], reports[late]];
  if (!right || !neighbour) return reports;

  const wrong = { ...right, price: toTick(right.price * 1.05) };
  reports[early] = amended(reports, wrong, right.time + NOTICED_AFTER, { price: right.price });
  const phantom = {
    ...neighbour,
    sequence: neighbour.sequence + 50,
    id: neighbour.id + 2 * REPLACEMENT_IDS,
    price: toTick(neighbour.price * 0.9),
    size: 7 * ROUND_LOT,
  };
  return reports.toSpliced(late + 1, 0, amended(reports, phantom, phantom.time + NOTICED_AFTER));
}
