import { setImmediate } from 'node:timers/promises';
import { count } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import type { RawRows } from './raw-rows.js';
import type { Spool } from './spool.js';
import { isMidnight } from './stamps.js';

const STORED_SIZES =
  'Barkeep stores only daily and one-minute bars. Get the same history in one of those sizes: "barkeep bars --timeframe" builds the others from it.';

/** For a file that leaves no doubt that its bars are of a size that is not stored. */
export function otherSize(evidence: string, line?: number): FileError {
  return new FileError(
    `${evidence}. The flag --timeframe only confirms that sparse rows are each one day's or one minute's bar, and these are not. ${STORED_SIZES}`,
    line,
  );
}

/** A day is shorter than 24 hours when the clocks change, or the time of the open. */
const SHORTEST_DAY_MS = 18 * HOUR_MS;
/** Fewer steps than this show no pattern. */
const MIN_STEPS = 3;
/** This many steps show a pattern that is no accident. */
const MANY_STEPS = 10;

const isMonthLong = (step: number): boolean => step >= 28 * DAY_MS && step <= 31 * DAY_MS;

function describe(step: number): string {
  if (isMonthLong(step)) return 'a month';
  if (step >= DAY_MS) return count(step / DAY_MS, 'day');
  if (step % HOUR_MS === 0) return count(step / HOUR_MS, 'hour');
  return step % MINUTE_MS === 0 ? count(step / MINUTE_MS, 'minute') : count(step / 1000, 'second');
}

function divisorOf(a: number, b: number): number {
  return b === 0 ? a : divisorOf(b, a % b);
}

/** How far apart some rows are. */
class Spacing {
  readonly #counts = new Map<number, number>();
  steps = 0;
  withinDay = 0;
  /** What all the steps within a day are multiples of. */
  commonDivisor = 0;
  /** Rows that open where the one before closed, to within a quarter of their own range. */
  #opensAtLastClose = 0;

  #lastTime = Number.NaN;
  #lastClose = Number.NaN;

  /** Takes a symbol's next rows. */
  add({ length, time, open, high, low, close }: RawRows): void {
    let [lastTime, lastClose] = [this.#lastTime, this.#lastClose];
    let [step, repeats] = [0, 0];
    for (let row = 0; row < length; row++) {
      const gap = (time[row] as number) - lastTime;
      if (gap > 0) {
        const range = (high[row] as number) - (low[row] as number);
        if (Math.abs((open[row] as number) - lastClose) < range / 4) this.#opensAtLastClose++;
        const isShort = gap < SHORTEST_DAY_MS;
        const rounded = isShort ? Math.ceil(gap / 1000) * 1000 : Math.round(gap / DAY_MS) * DAY_MS;
        if (rounded !== step) {
          this.#count(step, repeats);
          step = rounded;
          repeats = 0;
        }
        repeats++;
      }
      lastTime = time[row] as number;
      lastClose = close[row] as number;
    }
    this.#count(step, repeats);
    [this.#lastTime, this.#lastClose] = [lastTime, lastClose];
  }

  addAll(other: Spacing): void {
    for (const [step, times] of other.#counts) this.#count(step, times);
    this.#opensAtLastClose += other.#opensAtLastClose;
  }

  #count(step: number, times: number): void {
    if (times === 0) return;
    this.#counts.set(step, (this.#counts.get(step) ?? 0) + times);
    this.steps += times;
    if (step >= DAY_MS) return;
    this.withinDay += times;
    this.commonDivisor = divisorOf(step, this.commonDivisor);
  }

  /** The commonest, and of those the shortest. */
  get usual(): number {
    return [...this.#counts].sort(([a, many], [b, more]) => more - many || a - b)[0]?.[0] ?? 0;
  }

  /** Whether the rows keep to a grid of several minutes, but for a stray one. */
  get isOnGrid(): boolean {
    const { usual, withinDay } = this;
    const off = [...this.#counts].filter(([step]) => step < SHORTEST_DAY_MS && step % usual !== 0);
    return usual > MINUTE_MS && off.reduce((sum, [, many]) => sum + many, 0) * 20 < withinDay;
  }

  /** Whether each row seems to span several days. */
  get isLong(): boolean {
    const { usual, steps } = this;
    if (steps < MIN_STEPS) return usual === 7 * DAY_MS || isMonthLong(usual);
    return usual >= 5 * DAY_MS || (steps >= MANY_STEPS && usual > DAY_MS && !this.#counts.has(DAY_MS));
  }

  /** Whether nearly all steps are a week or a month, as those of a thinly traded stock are not. */
  get isRegular(): boolean {
    const even = [...this.#counts].filter(([step]) => step === 7 * DAY_MS || isMonthLong(step));
    return even.reduce((sum, [, many]) => sum + many, 0) > 0.7 * this.steps;
  }

  /** Whether the prices leave no room for trading between the rows. Single days a week apart seldom meet like that. */
  get isUnbroken(): boolean {
    return this.steps >= MIN_STEPS && this.#opensAtLastClose > 0.7 * this.steps;
  }

  /** Not for one stray row, such as a live quote after the daily bars. */
  get isIntraday(): boolean {
    return this.withinDay * 5 > this.steps;
  }
}

function sizeOf(spacing: Spacing, given: Timeframe | undefined): Timeframe {
  const { usual, commonDivisor, steps } = spacing;
  const apart = `Its rows are ${describe(usual)} apart`;
  if (spacing.isIntraday) {
    if (given === '1d') throw new FileError(`${apart}, so they are not daily. Leave out --timeframe.`);
    const mayBeSparse =
      (commonDivisor === MINUTE_MS && !spacing.isOnGrid) ||
      (steps < MIN_STEPS && commonDivisor % MINUTE_MS === 0);
    if (usual === MINUTE_MS || (given && mayBeSparse)) return '1m';
    if (mayBeSparse)
      throw new FileError(
        `${apart}, mostly. If they are one-minute bars with gaps, give --timeframe 1m. If not: ${STORED_SIZES}`,
      );
    throw otherSize(`${apart}, so they are bars of that size`);
  }
  if (!spacing.isLong) return given ?? '1d';
  const size = usual < 5 * DAY_MS ? 'several-day' : usual < 28 * DAY_MS ? 'weekly' : 'monthly or longer';
  if (spacing.isUnbroken)
    throw otherSize(`${apart}, and each opens where the last one closed, so they are ${size} bars`);
  if (given) return given;
  throw new FileError(
    `${apart}, like ${size} bars. If each is one day's bar, give --timeframe 1d. If not: ${STORED_SIZES}`,
  );
}

function hasTimeOfDay({ length, time, offset }: RawRows): boolean {
  for (let row = 0; row < length; row++)
    if (!isMidnight((time[row] as number) + (offset[row] || 0))) return true;
  return false;
}

/** The size of a file's bars, by how far apart they are. Any other than those that are stored fails it. */
export async function timeframeOf(spool: Spool, given: Timeframe | undefined): Promise<Timeframe> {
  const all = new Spacing();
  let timed = false;
  // One symbol's coarser bars would be lost among the others'.
  let coarse: Spacing | undefined;
  let long: Spacing | undefined;
  for (const key of spool.tickers) {
    const own = new Spacing();
    for (const raw of spool.rowsOf(key)) {
      own.add(raw);
      timed ||= hasTimeOfDay(raw);
    }
    all.addAll(own);
    if (own.withinDay >= 30 && own.commonDivisor > MINUTE_MS) coarse ??= own;
    if (own.steps >= MANY_STEPS && own.withinDay === 0 && own.isRegular && !long?.isUnbroken) long = own;
    await setImmediate();
  }
  if (timed && all.steps === 0 && !given)
    throw new FileError('One row with a time of day could be a bar of any size. Give --timeframe 1d or 1m.');
  if (!timed && given === '1m') throw new FileError('Its rows have no time of day. Leave out --timeframe.');
  return sizeOf(coarse ?? (all.isIntraday ? all : (long ?? all)), given);
}
