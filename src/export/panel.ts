import { readFile, writeFile } from 'node:fs/promises';
import { deserialize, serialize } from 'node:v8';
import { present } from '../base/errors.js';
import { type Bars, dateAt } from '../market/bar-columns.js';
import { addDays, type IsoDate } from '../market/dates.js';
import { periodStart } from '../market/resample.js';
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

type Stored = { dates: IsoDate[]; fields: number[][] };

/** Instruments on one calendar. That is known only once all have been read, so they wait on the disk. */
export class Panel {
  readonly #series: { member: Member; trades: TradingDays; file: string }[] = [];
  readonly #dates = new Set<IsoDate>();

  constructor(private readonly job: Job) {}

  /** Takes all of an instrument's bars at once, which is how daily ones are read. */
  async add(member: Member, bars: Bars, columns: readonly Float64Array[]): Promise<void> {
    const dates = Array.from({ length: bars.length }, (_, row) => dateAt(bars, row));
    const fields = columns.map((column) => [...column.subarray(0, bars.length)]);
    const file = this.job.draft.scratch();
    await writeFile(file, serialize({ dates, fields } satisfies Stored));
    for (const date of dates) this.#dates.add(date);
    this.#series.push({ member, trades: tradingDays(member.instrument, this.job.nyse), file });
  }

  /** From the first bar to the last, each day that has a bar or should have. Of a week or a month, the first. */
  calendar(): IsoDate[] {
    const seen = [...this.#dates].sort();
    const rows = new Map<IsoDate, IsoDate>();
    for (let date = present(seen[0]); date <= present(seen.at(-1)); date = addDays(date, 1)) {
      const isRow = this.#dates.has(date) || this.#series.some(({ trades }) => trades(date));
      if (isRow && !rows.has(this.#period(date))) rows.set(this.#period(date), date);
    }
    return [...rows.values()];
  }

  async *alignedOn(calendar: readonly IsoDate[]): AsyncGenerator<Aligned> {
    const rowOf = new Map(calendar.map((date, row) => [this.#period(date), row]));
    for (const { member, trades, file } of this.#series) {
      this.job.signal.throwIfAborted();
      const stored: Stored = deserialize(await readFile(file));
      const rows = stored.dates.map((date) => present(rowOf.get(this.#period(date))));
      const fields = stored.fields.map((values) => {
        const field = new Float64Array(calendar.length).fill(Number.NaN);
        for (const [position, row] of rows.entries()) field[row] = present(values[position]);
        return field;
      });
      yield { member, trades, first: present(rows[0]), last: present(rows.at(-1)), fields };
    }
  }

  #period(date: IsoDate): IsoDate {
    return periodStart(this.job.query.timeframe, date);
  }
}
