// A table on its way to a file, as a typed array for each column.

import { present } from '../base/errors.js';

/**
 * A `date` is in days since 1970, a `time` in epoch milliseconds, and a `boolean` 0 or 1. An `integer` has 32 bits
 * and a `long` 64. An `id` is a text of which there are too many for a dictionary.
 */
export type ColumnType =
  'text' | 'id' | 'date' | 'time' | 'nanotime' | 'number' | 'integer' | 'long' | 'boolean';

export interface TableColumn {
  readonly name: string;
  readonly type: ColumnType;
  /** The texts that it is expected to hold. */
  readonly labels?: readonly string[];
  /** Whether its texts are JSON, which JSON then holds as values. */
  readonly isJson?: boolean;
}

/**
 * Each row's text is at the position in `labels` that its code gives. In a column of ids, a code of 0 or more is
 * itself the id, and another is -1 less the position.
 */
export interface Texts {
  readonly labels: readonly string[];
  readonly codes: Float64Array;
}

export const NANOS_A_DAY = 86_400_000_000_000n;

/** Nanoseconds since midnight UTC of a day. Counted from 1970, they would not fit a double. */
export interface Nanotimes {
  readonly day: number;
  readonly nanos: Float64Array;
}

/** A number for each row, with NaN for an empty cell; or the one value that all the rows have. */
export type ColumnValues = Float64Array | Texts | Nanotimes | string | number | boolean;

/** Consecutive rows. A column may be longer than `length`. */
export interface Batch {
  readonly length: number;
  readonly values: readonly ColumnValues[];
}

export function isTexts(values: ColumnValues): values is Texts {
  return typeof values === 'object' && 'codes' in values;
}

export function isNanotimes(values: ColumnValues): values is Nanotimes {
  return typeof values === 'object' && 'nanos' in values;
}

export function numbersIn(values: Float64Array | Texts | Nanotimes): Float64Array {
  return isTexts(values) ? values.codes : isNanotimes(values) ? values.nanos : values;
}

function changed(values: ColumnValues, change: (numbers: Float64Array) => Float64Array): ColumnValues {
  if (typeof values !== 'object') return values;
  const part = change(numbersIn(values));
  return isTexts(values)
    ? { ...values, codes: part }
    : isNanotimes(values)
      ? { ...values, nanos: part }
      : part;
}

export function sliceBatch({ values }: Batch, start: number, end: number): Batch {
  return {
    length: end - start,
    values: values.map((column) => changed(column, (all) => all.subarray(start, end))),
  };
}

export function pickRows({ values }: Batch, rows: readonly number[]): Batch {
  const pick = (all: Float64Array): Float64Array => Float64Array.from(rows, (row) => all[row] ?? Number.NaN);
  return { length: rows.length, values: values.map((column) => changed(column, pick)) };
}

/** Texts as a column of ids takes them. */
export function asIds({ labels, codes }: Texts): Texts {
  return { labels, codes: codes.map((code) => -1 - code) };
}

export function idText({ labels }: Texts, code: number): string {
  return code < 0 ? present(labels[-1 - code]) : String(code);
}
