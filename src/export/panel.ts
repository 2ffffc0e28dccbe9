import { appendFileSync, closeSync, openSync, readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { present } from '../base/errors.js';
import type { Bars } from '../market/bar-columns.js';
import { dateOfDay, type IsoDate } from '../market/dates.js';
import { periodStart } from '../market/interval.js';
import { type TradingDays, tradingDays } from '../market/trading-days.js';
import type { Job } from './job.js';
import type { Member } from './members.js';

interface Aligned {
  readonly member: Member;
  readonly trades: TradingDays;
  /** The rows of its first bar and its last. */
  readonly first: number;
  readonly last: number;
  /** For each field, a value on every row. NaN where there is none. */
  readonly fields: Float64Array[];
}

/** In the file it has `length` days, and then as many values of each of its fields. */
interface Series {
  readonly member: Member;
  readonly trades: TradingDays;
  readonly length: number;
  readonly fields: number;
}

const bytesOf = ({ buffer, byteOffset, byteLength }: Float64Array): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Instruments on one calendar. That is known only once all have been read, so they wait on the disk. */
export class Panel {
  readonly #series: Series[] = [];
  readonly #days = new Set<number>();
  readonly #file: string;
  #lastDays: Float64Array = new Float64Array(0);

  constructor(private readonly job: Job) {
    this.#file = job.draft.scratch();
  }

  /** Takes all of an instrument's bars at once, which is how daily ones are read. */
  add(member: Member, { day, length }: Bars, fields: readonly Float64Array[]): void {
    const stored = new Float64Array(length * (1 + fields.length));
    for (const [position, column] of [day, ...fields].entries())
      stored.set(column.subarray(0, length), position * length);
    appendFileSync(this.#file, bytesOf(stored));
    // Most instruments have the days of the one before.
    const days = stored.subarray(0, length);
    if (Buffer.compare(bytesOf(days), bytesOf(this.#lastDays)) !== 0)
      for (const each of days) this.#days.add(each | 0);
    this.#lastDays = days;
    const trades = tradingDays(member.instrument, this.job.nyse);
    this.#series.push({ member, trades, length, fields: fields.length });
  }

  /** From the first bar to the last, each day that has a bar or should have. Of a week or a month, the first. */
  calendar(): IsoDate[] {
    const [first, last] = this.#extent();
    const markets = [...new Set(this.#series.map(({ trades }) => trades))];
    const rows = new Map<IsoDate, IsoDate>();
    for (let day = first; day <= last; day++) {
      const date = dateOfDay(day);
      const isRow = this.#days.has(day) || markets.some((trades) => trades(date));
      if (isRow && !rows.has(this.#period(date))) rows.set(this.#period(date), date);
    }
    return [...rows.values()];
  }

  async *alignedOn(calendar: readonly IsoDate[]): AsyncGenerator<Aligned> {
    const rowOfPeriod = new Map(calendar.map((date, row) => [this.#period(date), row]));
    const [firstDay, lastDay] = this.#extent();
    const rowOfDay = new Int32Array(lastDay - firstDay + 1);
    for (const day of this.#days)
      rowOfDay[day - firstDay] = present(rowOfPeriod.get(this.#period(dateOfDay(day))));

    const descriptor = openSync(this.#file, 'r');
    try {
      for (const { member, trades, length, fields: count } of this.#series) {
        await setImmediate();
        this.job.signal.throwIfAborted();
        const stored = new Float64Array(length * (1 + count));
        if (readSync(descriptor, stored) < stored.byteLength)
          throw new Error(`${this.#file} was cut short. Export again.`);
        const rowAt = (position: number): number => rowOfDay[(stored[position] ?? 0) - firstDay] ?? 0;
        const fields = Array.from({ length: count }, (_, field) => {
          const values = new Float64Array(calendar.length).fill(Number.NaN);
          const start = (1 + field) * length;
          for (let at = 0; at < length; at++) values[rowAt(at)] = stored[start + at] ?? Number.NaN;
          return values;
        });
        yield { member, trades, first: rowAt(0), last: rowAt(length - 1), fields };
      }
    } finally {
      closeSync(descriptor);
    }
  }

  #extent(): [first: number, last: number] {
    const days = Int32Array.from(this.#days).sort();
    return [present(days[0]), present(days.at(-1))];
  }

  #period(date: IsoDate): IsoDate {
    return periodStart(this.job.query.timeframe, date);
  }
}
