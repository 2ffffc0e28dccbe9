import type { Bar } from './bar.js';
import type { IsoDate } from './dates.js';

/** The offset of each field within a row. */
export const FIELD = {
  key: 0,
  open: 1,
  high: 2,
  low: 3,
  close: 4,
  volume: 5,
  fetch: 6,
} as const;
const ROW = 7;

/**
 * Bars on their way to the database, packed into one array and known by row number. As objects, a batch of
 * them would cost more in garbage collection than in parsing.
 */
export class BarBuffer {
  #values = new Float64Array(256 * ROW);
  readonly #dates: IsoDate[] = [];
  readonly #midnights = new Map<IsoDate, number>();

  /** @param fetch Says where the bar came from. */
  add(bar: Bar, fetch: number): number {
    const row = this.#dates.push(bar.date) - 1;
    const start = row * ROW;
    if (start === this.#values.length) {
      const larger = new Float64Array(start * 4);
      larger.set(this.#values);
      this.#values = larger;
    }
    const values = this.#values;
    values[start + FIELD.key] = bar.time ?? this.midnight(bar.date);
    values[start + FIELD.open] = bar.open;
    values[start + FIELD.high] = bar.high;
    values[start + FIELD.low] = bar.low;
    values[start + FIELD.close] = bar.close;
    values[start + FIELD.volume] = bar.volume;
    values[start + FIELD.fetch] = fetch;
    return row;
  }

  /** The `key` is a bar's start, or a daily bar's date at midnight UTC, in epoch milliseconds. */
  get(row: number, field: number): number {
    return this.#values[row * ROW + field] ?? Number.NaN;
  }

  date(row: number): IsoDate {
    return this.#dates[row] ?? '';
  }

  midnight(date: IsoDate): number {
    let time = this.#midnights.get(date);
    if (time === undefined) {
      time = Date.parse(date);
      this.#midnights.set(date, time);
    }
    return time;
  }

  /** The rows in ascending order of key. Of two with the same key, the later one stays. */
  ordered(rows: readonly number[]): readonly number[] {
    const key = (row: number | undefined): number => this.get(row ?? -1, FIELD.key);
    const runs = (direction: 1 | -1): boolean =>
      rows.every((row, position) => position === 0 || direction * (key(row) - key(rows[position - 1])) > 0);
    // A series arrives oldest first, and a sweep newest first.
    if (runs(1)) return rows;
    if (runs(-1)) return rows.toReversed();
    const sorted = rows.toSorted((a, b) => key(a) - key(b) || a - b);
    return sorted.filter((row, position) => key(row) !== key(sorted[position + 1]));
  }
}
