import type { Bar } from './bar.js';
import { DAY_MS, dateOfDay, dayNumber, type IsoDate } from './dates.js';

/** The offset of each field within a row. */
export const FIELD = {
  key: 0,
  open: 1,
  high: 2,
  low: 3,
  close: 4,
  volume: 5,
  fetch: 6,
  /** Of its session, as days since 1970. */
  day: 7,
} as const;
const ROW = 8;

/**
 * Bars on their way to the database, packed into one array and known by row number. As objects, a batch of
 * them would cost more in garbage collection than in parsing.
 */
export class BarBuffer {
  #values = new Float64Array(256 * ROW);
  #length = 0;

  /** @param fetch Says where the bar came from. */
  add(bar: Bar, fetch: number): number {
    const row = this.#length++;
    const start = row * ROW;
    if (start === this.#values.length) {
      const larger = new Float64Array(start * 4);
      larger.set(this.#values);
      this.#values = larger;
    }
    const values = this.#values;
    const day = dayNumber(bar.date);
    values[start + FIELD.key] = bar.time ?? day * DAY_MS;
    values[start + FIELD.day] = day;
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
    return dateOfDay(this.get(row, FIELD.day));
  }

  /** The rows in ascending order of key. Of two with the same key, the later one stays. */
  ordered(rows: readonly number[]): readonly number[] {
    // A series arrives oldest first, and the whole market newest first.
    if (this.#runs(rows, 1)) return rows;
    if (this.#runs(rows, -1)) return rows.toReversed();
    const key = (row: number | undefined): number => this.get(row ?? -1, FIELD.key);
    const sorted = rows.toSorted((a, b) => key(a) - key(b) || a - b);
    return sorted.filter((row, position) => key(row) !== key(sorted[position + 1]));
  }

  #runs(rows: readonly number[], direction: 1 | -1): boolean {
    let before = Number.NEGATIVE_INFINITY;
    for (const row of rows) {
      const key = direction * this.get(row, FIELD.key);
      if (key <= before) return false;
      before = key;
    }
    return true;
  }
}
