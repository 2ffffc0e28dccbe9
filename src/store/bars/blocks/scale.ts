// How a column of doubles becomes whole numbers of few bits, and comes back exactly.

import { getDouble, getNarrow, getWide, NARROW, putDouble, putNarrow, putWide, widthOf } from './bits.js';

/** A value is `(base + field) / divisor`. With a divisor of 0 the field is the value's own 64 bits. */
export interface Scale {
  readonly base: number;
  readonly divisor: number;
  readonly width: number;
}

const UNSCALED: Scale = { base: 0, divisor: 0, width: 64 };

/** Each divides the next, and is exact as a `real`. */
const POWERS_OF_TEN = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10];
/** For prices that have been through single precision, as Yahoo's have. */
const POWERS_OF_TWO = Array.from({ length: 48 }, (_, power) => 2 ** power);

/** Below this, a value that is whole under one divisor is sure to be under its multiples too. */
const LARGEST = 2 ** 50;

export interface Rules {
  /** Whether NaN means unknown, and takes the field 0. */
  readonly isOptional: boolean;
  /** Without one, the base is 0, or -1 in an optional column. */
  readonly hasBase: boolean;
}

function scaleBy(
  divisors: readonly number[],
  columns: readonly Float64Array[],
  start: number,
  end: number,
  { isOptional, hasBase }: Rules,
): Scale | undefined {
  let tried = 0;
  let divisor = 1;
  let least = Number.POSITIVE_INFINITY;
  let most = Number.NEGATIVE_INFINITY;
  for (const column of columns) {
    for (let row = start; row < end; row++) {
      const value = column[row] ?? 0;
      if (isOptional && Number.isNaN(value)) continue;
      while (Math.floor(value * divisor + 0.5) / divisor !== value) {
        if (++tried === divisors.length) return undefined;
        divisor = divisors[tried] ?? 1;
      }
      if (value === 0 && 1 / value < 0) return undefined;
      if (value < least) least = value;
      if (value > most) most = value;
    }
  }
  if (least > most) return { base: -1, divisor, width: 0 };
  if (Math.max(most, -least) * divisor >= LARGEST || (least < 0 && !hasBase)) return undefined;
  const base = (hasBase ? Math.floor(least * divisor + 0.5) : 0) - (isOptional ? 1 : 0);
  return { base, divisor, width: widthOf(Math.floor(most * divisor + 0.5) - base) };
}

/** The one scale for some rows of several columns. */
export function scaleOf(columns: readonly Float64Array[], start: number, end: number, rules: Rules): Scale {
  return (
    scaleBy(POWERS_OF_TEN, columns, start, end, rules) ??
    scaleBy(POWERS_OF_TWO, columns, start, end, rules) ??
    UNSCALED
  );
}

/** Fixed-width records in a buffer, read or written a column at a time, from the first column to the last. */
export class Records {
  #bit: number;

  /** @param start The byte at which the first record begins. Its values are those of the row `firstRow`. */
  constructor(
    private readonly view: DataView,
    start: number,
    private readonly width: number,
    private readonly firstRow: number,
    private readonly endRow: number,
  ) {
    this.#bit = 8 * start;
  }

  write(column: Float64Array, { base, divisor, width }: Scale): void {
    const { view, endRow, width: step } = this;
    let bit = this.#bit;
    this.#bit += width;
    if (width === 0) return;
    for (let row = this.firstRow; row < endRow; row++, bit += step) {
      const value = column[row] ?? 0;
      if (divisor === 0) putDouble(view, bit, value);
      else if (Number.isNaN(value)) continue;
      else if (width <= NARROW) putNarrow(view, bit, width, Math.floor(value * divisor + 0.5) - base);
      else putWide(view, bit, width, Math.floor(value * divisor + 0.5) - base);
    }
  }

  /** With no column, it passes over the field. */
  read(
    column: Float64Array | undefined,
    base: number,
    divisor: number,
    width: number,
    isOptional = false,
  ): void {
    const { view, endRow, width: step } = this;
    let bit = this.#bit;
    this.#bit += width;
    if (!column) return;
    let row = this.firstRow;
    // Nearly all prices and volumes.
    if (divisor !== 0 && width > 0 && width <= NARROW && !isOptional)
      for (; row < endRow; row++, bit += step) column[row] = (base + getNarrow(view, bit, width)) / divisor;
    for (; row < endRow; row++, bit += step) {
      if (divisor === 0) {
        column[row] = getDouble(view, bit);
        continue;
      }
      const field =
        width === 0 ? 0 : width <= NARROW ? getNarrow(view, bit, width) : getWide(view, bit, width);
      column[row] = isOptional && field === 0 ? Number.NaN : (base + field) / divisor;
    }
  }
}
