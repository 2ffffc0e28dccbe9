// Bars as a typed array for each field. An object for each bar costs more to collect than its numbers do to parse.

import type { Bar } from './bar.js';
import { dateOfDay, type IsoDate } from './dates.js';

export const COLUMNS = [
  'day',
  'time',
  'open',
  'high',
  'low',
  'close',
  'volume',
  'vwap',
  'trades',
  'origin',
] as const;
export type Column = (typeof COLUMNS)[number];

/** A column may be longer than `length`. What lies beyond is not data. */
export interface Bars {
  readonly length: number;
  readonly isIntraday: boolean;
  /** The session, in days since 1970. */
  readonly day: Float64Array;
  /** Epoch milliseconds: the start of an intraday bar, and midnight UTC of a daily one's session. */
  readonly time: Float64Array;
  readonly open: Float64Array;
  readonly high: Float64Array;
  readonly low: Float64Array;
  readonly close: Float64Array;
  readonly volume: Float64Array;
  /** The vendor's, or NaN. */
  readonly vwap: Float64Array;
  /** The vendor's count of trades, or NaN. */
  readonly trades: Float64Array;
  /** Where it came from. In the store this is its fetch's id, and elsewhere a position in a list. */
  readonly origin: Float64Array;
}

/** Bars as a read gives them. */
export interface SourcedBars extends Bars {
  /** What `origin` is a position in. */
  readonly sources: readonly string[];
}

export interface SourcedBar extends Bar {
  readonly source: string;
}

/** The rows from `start` up to `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export function makeColumns(make: (name: Column) => Float64Array): Record<Column, Float64Array> {
  return {
    day: make('day'),
    time: make('time'),
    open: make('open'),
    high: make('high'),
    low: make('low'),
    close: make('close'),
    volume: make('volume'),
    vwap: make('vwap'),
    trades: make('trades'),
    origin: make('origin'),
  };
}

/** Columns of zeros, in one allocation. */
export function newBars(length: number, isIntraday: boolean): Bars {
  const memory = new ArrayBuffer(8 * length * COLUMNS.length);
  const columns = makeColumns((name) => new Float64Array(memory, 8 * length * COLUMNS.indexOf(name), length));
  return { length, isIntraday, ...columns };
}

/** Shares the memory of `bars`. */
export function sliceBars<Given extends Bars>(bars: Given, start: number, end = bars.length): Given {
  if (start === 0 && end === bars.length) return bars;
  return { ...bars, length: end - start, ...makeColumns((name) => bars[name].subarray(start, end)) };
}

/** Copies the given rows of `from` into `to`, the first to the row `at`. */
export function copyRows(from: Bars, rows: ArrayLike<number>, to: Bars, at: number): void {
  for (const name of COLUMNS) {
    const [source, target] = [from[name], to[name]];
    for (let each = 0; each < rows.length; each++) target[at + each] = source[rows[each] ?? 0] ?? 0;
  }
}

export function selectBars<Given extends Bars>(bars: Given, rows: ArrayLike<number>): Given {
  const selected = newBars(rows.length, bars.isIntraday);
  copyRows(bars, rows, selected, 0);
  return { ...bars, ...selected };
}

export function filterBars<Given extends Bars>(bars: Given, keeps: (row: number) => boolean): Given {
  const rows: number[] = [];
  for (let row = 0; row < bars.length; row++) if (keeps(row)) rows.push(row);
  return rows.length === bars.length ? bars : selectBars(bars, rows);
}

/** Of bars in ascending order: the first row on or after a day, or their end if there is none. */
export function firstRowFrom({ day, length }: Bars, from: number, span?: Span): number {
  let low = span?.start ?? 0;
  let high = span?.end ?? length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((day[middle] ?? 0) < from) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function dateAt({ day }: Bars, row: number): IsoDate {
  return dateOfDay(day[row] ?? Number.NaN);
}

/** One row at a time with the face of a bar, so that a loop makes no object for each. */
export class BarCursor implements Bar {
  constructor(
    public bars: Bars,
    public row = 0,
  ) {}

  get date(): IsoDate {
    return dateAt(this.bars, this.row);
  }
  get time(): number | null {
    return this.bars.isIntraday ? (this.bars.time[this.row] ?? 0) : null;
  }
  get open(): number {
    return this.bars.open[this.row] ?? 0;
  }
  get high(): number {
    return this.bars.high[this.row] ?? 0;
  }
  get low(): number {
    return this.bars.low[this.row] ?? 0;
  }
  get close(): number {
    return this.bars.close[this.row] ?? 0;
  }
  get volume(): number {
    return this.bars.volume[this.row] ?? 0;
  }
  get vwap(): number {
    return this.bars.vwap[this.row] ?? 0;
  }
  get trades(): number {
    return this.bars.trades[this.row] ?? 0;
  }
}

export function barAt(bars: Bars, row: number): Bar {
  return {
    date: dateAt(bars, row),
    time: bars.isIntraday ? (bars.time[row] ?? 0) : null,
    open: bars.open[row] ?? 0,
    high: bars.high[row] ?? 0,
    low: bars.low[row] ?? 0,
    close: bars.close[row] ?? 0,
    volume: bars.volume[row] ?? 0,
  };
}

export function sourceAt({ sources, origin }: SourcedBars, row: number): string {
  return sources[origin[row] ?? 0] ?? '';
}

export function sourcedBarAt(bars: SourcedBars, row: number): SourcedBar {
  return Object.assign(barAt(bars, row), { source: sourceAt(bars, row) });
}
