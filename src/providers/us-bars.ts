import type { RawBar } from '../market/bar.js';
import { NyseCalendar } from '../market/calendar.js';
import { type IsoDate, later, localDate, NEW_YORK } from '../market/dates.js';
import { contains, type Minutes } from '../market/minutes.js';
import type { Timeframe } from '../market/timeframe.js';
import { isPadding } from './padding.js';
import type { BarReply, UnreadableRow } from './provider.js';
import { append, fieldsOf } from './rows.js';

export const NYSE = new NyseCalendar();

// 1973 to 2286. A stamp in seconds or nanoseconds falls outside.
const [EARLIEST_MS, LATEST_MS] = [1e11, 1e13];

/** Gathers the `o h l c v` rows that Polygon and Alpaca both send, dated in New York. */
export class UsBars {
  readonly bars = new Map<string, RawBar[]>();
  readonly unreadable: UnreadableRow[] = [];
  readonly otc = new Set<string>();
  #paddedThrough: IsoDate | undefined;
  readonly #intraday: boolean;
  readonly #lastFinished: IsoDate;
  readonly #minutes: Minutes | undefined;

  /** @param minutes Those to keep, in place of all finished sessions. */
  constructor(timeframe: Timeframe, now: number, minutes?: Minutes) {
    this.#minutes = minutes;
    this.#intraday = timeframe !== '1d';
    this.#lastFinished = NYSE.lastFinished(now, timeframe);
  }

  /** @param time Should be epoch milliseconds. */
  add(ticker: string | null, time: unknown, row: unknown): void {
    if (ticker === null || !isTime(time)) {
      this.unreadable.push({ ticker, reason: `no readable ${ticker === null ? 'ticker' : 'time'}`, row });
      return;
    }
    const date = localDate(time, NEW_YORK);
    if (this.#minutes ? !contains(this.#minutes, time) : date > this.#lastFinished) return;
    const { o, h, l, c, v, vw, n, otc } = fieldsOf(row);
    if (isPadding(v, n, h, l)) {
      this.#paddedThrough = later(this.#paddedThrough ?? date, date);
      return;
    }
    if (otc === true) this.otc.add(ticker);
    append(this.bars, ticker, {
      date,
      time: this.#intraday ? time : null,
      open: o,
      high: h,
      low: l,
      close: c,
      volume: v,
      vwap: vw,
      trades: n,
    });
  }

  reply(): BarReply {
    const { bars, unreadable, otc } = this;
    const paddedThrough = this.#paddedThrough;
    return { bars, unreadable, ...(otc.size > 0 && { otc }), ...(paddedThrough && { paddedThrough }) };
  }
}

export function isTime(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value > EARLIEST_MS && value < LATEST_MS;
}
