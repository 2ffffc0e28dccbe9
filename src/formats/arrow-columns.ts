// Each type of column in Arrow's memory layout. No value becomes an object on the way.

import * as arrow from 'apache-arrow';
import { present } from '../base/errors.js';
import { clearNulls, MOST_DIGITS, putCodes, putIds, putInt64s, setBits } from './arrow-cells.js';
import {
  type ColumnType,
  type ColumnValues,
  isNanotimes,
  isTexts,
  NANOS_A_DAY,
  numbersIn,
  type TableColumn,
} from './columns.js';

/** Small batches are joined up to so many rows, as a reader pays for each. */
export const ROWS_A_BATCH = 32_768;

interface Rows {
  readonly length: number;
  readonly nullCount: number;
  readonly nullBitmap: Uint8Array | null;
}

/** Gathers the values of one column of one batch. */
interface Layout {
  /** `values` has exactly `length` rows, unless it is one value. */
  add(values: ColumnValues, length: number, at: number): void;
  finish(rows: Rows): arrow.Data;
}

const memory = (bytesARow: number): ArrayBuffer => Buffer.allocUnsafeSlow(bytesARow * ROWS_A_BATCH).buffer;

function numbers(values: ColumnValues, length: number): Float64Array {
  return typeof values === 'object' ? numbersIn(values) : new Float64Array(length).fill(Number(values));
}

function plain(type: arrow.Float64 | arrow.Int32 | arrow.DateDay): Layout {
  const data = type instanceof arrow.Float64 ? new Float64Array(memory(8)) : new Int32Array(memory(4));
  return {
    add(values, length, at) {
      if (typeof values === 'object') data.set(numbersIn(values), at);
      else data.fill(Number(values), at, at + length);
    },
    finish: ({ length, nullCount, nullBitmap }) =>
      new arrow.Data(type, 0, length, nullCount, [undefined, data, nullBitmap ?? undefined]),
  };
}

function longs(type: arrow.Int64 | arrow.Timestamp): Layout {
  const words = new Int32Array(memory(8));
  return {
    add(values, length, at) {
      const base = isNanotimes(values) ? BigInt(values.day) * NANOS_A_DAY : 0n;
      putInt64s(words.subarray(2 * at), numbers(values, length), base);
    },
    finish: ({ length, nullCount, nullBitmap }) =>
      new arrow.Data(type, 0, length, nullCount, [
        undefined,
        new BigInt64Array(words.buffer),
        nullBitmap ?? undefined,
      ]),
  };
}

function booleans(): Layout {
  const data = new Uint8Array(ROWS_A_BATCH / 8);
  return {
    add: (values, length, at) => setBits(data, at, numbers(values, length)),
    finish: (rows) => arrow.makeData({ type: new arrow.Bool(), data, ...rows }),
  };
}

function ids(): Layout {
  const valueOffsets = new Int32Array(ROWS_A_BATCH + 1);
  let data: Buffer = Buffer.from(memory(MOST_DIGITS));
  return {
    add(values, length, at) {
      const { labels, codes } = isTexts(values)
        ? values
        : { labels: [String(values)], codes: numbers(-1, length) };
      data = putIds(data, valueOffsets.subarray(at), labels, codes);
    },
    finish: (rows) => arrow.makeData({ type: new arrow.Utf8(), data, valueOffsets, ...rows }),
  };
}

/** A text that is not among those expected has the dictionary sent again. */
function texts(expected: readonly string[]): () => Layout {
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32());
  const known = new Map(expected.map((label, code) => [label, code]));
  let dictionary: arrow.Vector<arrow.Utf8> | undefined;
  function codeOf(label: string): number {
    const code = known.get(label) ?? known.size;
    known.set(label, code);
    return code;
  }
  return () => {
    const data = new Int32Array(memory(4));
    return {
      add(values, length, at) {
        if (!isTexts(values)) return void data.fill(codeOf(String(values)), at, at + length);
        // Columns may share their labels, so only those that this one uses enter its dictionary.
        const { labels, codes } = values;
        putCodes(data.subarray(at), codes, labels.length, (code) => codeOf(present(labels[code])));
      },
      finish(rows) {
        if (dictionary?.length !== known.size)
          dictionary = arrow.vectorFromArray([...known.keys()], type.dictionary);
        return arrow.makeData({ type, data, dictionary, ...rows });
      },
    };
  };
}

const LAYOUTS: Record<Exclude<ColumnType, 'text'>, () => Layout> = {
  id: ids,
  date: () => plain(new arrow.DateDay()),
  time: () => longs(new arrow.TimestampMillisecond('UTC')),
  nanotime: () => longs(new arrow.TimestampNanosecond('UTC')),
  number: () => plain(new arrow.Float64()),
  integer: () => plain(new arrow.Int32()),
  long: () => longs(new arrow.Int64()),
  boolean: booleans,
};

/** Gathers a column, a batch at a time. NaN becomes null. */
export class ColumnBuilder {
  readonly #newLayout: () => Layout;
  #layout: Layout | undefined;
  #nullBitmap: Uint8Array | null = null;
  #nullCount = 0;

  constructor({ type, labels = [] }: TableColumn) {
    this.#newLayout = type === 'text' ? texts(labels) : LAYOUTS[type];
  }

  add(values: ColumnValues, length: number, at: number): void {
    this.#layout ??= this.#newLayout();
    this.#layout.add(values, length, at);
    if (typeof values === 'object' || Number.isNaN(values)) this.#markNulls(numbers(values, length), at);
  }

  /** Hands over the memory, and starts anew. */
  take(length: number): arrow.Data {
    const rows = { length, nullCount: length > 0 ? this.#nullCount : 0, nullBitmap: this.#nullBitmap };
    const data = (this.#layout ?? this.#newLayout()).finish(rows);
    [this.#layout, this.#nullBitmap, this.#nullCount] = [undefined, null, 0];
    return data;
  }

  #markNulls(values: Float64Array, at: number): void {
    this.#nullBitmap ??= new Uint8Array(ROWS_A_BATCH / 8).fill(255);
    this.#nullCount += clearNulls(this.#nullBitmap, at, values);
  }
}
