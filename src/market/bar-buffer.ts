import type { Bar } from './bar.js';
import { type Bars, COLUMNS, copyRows, dateAt, type Span } from './bar-columns.js';
import { DAY_MS, dayNumber, type IsoDate } from './dates.js';

const NONE = new Float64Array(0);
const LEAST_ROWS = 64;

/** A vendor's VWAP or count is an extra: where it makes no sense it is unknown, and the bar stands. */
export function vwapOrNaN(value: unknown): number {
  return typeof value === 'number' && value > 0 && value < Number.POSITIVE_INFINITY ? value : Number.NaN;
}

export function tradesOrNaN(value: unknown): number {
  return typeof value === 'number' && value === (value | 0) && value >= 0 ? value | 0 : Number.NaN;
}

/** Columns that grow. Adding rows may replace the arrays, so hold on to the buffer and not to them. */
export class BarBuffer implements Bars {
  length = 0;
  day = NONE;
  time = NONE;
  open = NONE;
  high = NONE;
  low = NONE;
  close = NONE;
  volume = NONE;
  vwap = NONE;
  trades = NONE;
  origin = NONE;

  constructor(readonly isIntraday: boolean) {}

  /** Makes room for so many more rows. */
  reserve(rows: number): void {
    if (this.length + rows <= this.day.length) return;
    const capacity = Math.max(this.length + rows, 2 * this.day.length, LEAST_ROWS);
    for (const name of COLUMNS) {
      const larger = new Float64Array(capacity);
      larger.set(this[name].subarray(0, this.length));
      this[name] = larger;
    }
  }

  /** Adds rows for the caller to fill, and returns the first. */
  extend(rows: number): number {
    this.reserve(rows);
    this.length += rows;
    return this.length - rows;
  }

  add(bar: Bar, origin: number): number {
    const row = this.extend(1);
    const day = dayNumber(bar.date);
    this.day[row] = day;
    this.time[row] = bar.time ?? day * DAY_MS;
    this.open[row] = bar.open;
    this.high[row] = bar.high;
    this.low[row] = bar.low;
    this.close[row] = bar.close;
    this.volume[row] = bar.volume;
    this.vwap[row] = vwapOrNaN(bar.vwap);
    this.trades[row] = tradesOrNaN(bar.trades);
    this.origin[row] = origin;
    return row;
  }

  addRow(from: Bars, source: number): number {
    const row = this.extend(1);
    this.day[row] = from.day[source] ?? 0;
    this.time[row] = from.time[source] ?? 0;
    this.open[row] = from.open[source] ?? 0;
    this.high[row] = from.high[source] ?? 0;
    this.low[row] = from.low[source] ?? 0;
    this.close[row] = from.close[source] ?? 0;
    this.volume[row] = from.volume[source] ?? 0;
    this.vwap[row] = from.vwap[source] ?? 0;
    this.trades[row] = from.trades[source] ?? 0;
    this.origin[row] = from.origin[source] ?? 0;
    return row;
  }

  addRows(from: Bars, rows: ArrayLike<number>): number {
    const first = this.extend(rows.length);
    copyRows(from, rows, this, first);
    return first;
  }

  addSpan(from: Bars, { start, end }: Span): number {
    const first = this.extend(end - start);
    for (const name of COLUMNS) this[name].set(from[name].subarray(start, end), first);
    return first;
  }

  /** Takes another buffer's arrays to write over. Both are empty afterwards. */
  takeMemory(other: BarBuffer): void {
    for (const name of COLUMNS) {
      this[name] = other[name];
      other[name] = NONE;
    }
    this.length = 0;
    other.length = 0;
  }

  date(row: number): IsoDate {
    return dateAt(this, row);
  }

  /** The rows in ascending order of time. Of two with the same time, the later one stays. */
  ordered(rows: readonly number[]): readonly number[] {
    // A series arrives oldest first, and the whole market newest first.
    if (this.#runs(rows, 1)) return rows;
    if (this.#runs(rows, -1)) return rows.toReversed();
    const timeOf = (row: number | undefined): number => this.time[row ?? -1] ?? Number.NaN;
    const sorted = rows.toSorted((a, b) => timeOf(a) - timeOf(b) || a - b);
    return sorted.filter((row, position) => timeOf(row) !== timeOf(sorted[position + 1]));
  }

  #runs(rows: readonly number[], direction: 1 | -1): boolean {
    const { time } = this;
    for (let at = 1; at < rows.length; at++) {
      if (direction * ((time[rows[at] ?? 0] ?? 0) - (time[rows[at - 1] ?? 0] ?? 0)) <= 0) return false;
    }
    return true;
  }
}
