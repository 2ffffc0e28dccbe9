// A table on its way to a file, as a typed array for each column.

/** A `date` is in days since 1970, and a `time` in epoch milliseconds. */
export type ColumnType = 'text' | 'date' | 'time' | 'number' | 'integer' | 'boolean';

export interface TableColumn {
  readonly name: string;
  readonly type: ColumnType;
  /** The texts that it is expected to hold. */
  readonly labels?: readonly string[];
}

/** Each row's text is at the position in `labels` that its code gives. */
export interface Texts {
  readonly labels: readonly string[];
  readonly codes: Float64Array;
}

/** Numbers, dates or times, with NaN for an empty cell; texts; or the one value that all the rows have. */
export type ColumnValues = Float64Array | Texts | string | number | boolean;

/** Consecutive rows. A column may be longer than `length`. */
export interface Batch {
  readonly length: number;
  readonly values: readonly ColumnValues[];
}
