// A table as an Arrow IPC stream.

import * as arrow from 'apache-arrow';
import { present } from '../base/errors.js';
import type { Batch, ColumnValues, TableColumn } from './columns.js';

/** Small batches are joined up to so many rows, as a reader pays for each. */
const ROWS_A_BATCH = 32_768;

/** Announces a message of eight bytes, and gives one, so that every reader fails. */
const UNFINISHED_MESSAGE = Uint8Array.of(255, 255, 255, 255, 8, 0, 0, 0, 0);

/** Gathers one column's values. */
interface Builder {
  readonly type: arrow.DataType;
  add(values: ColumnValues, length: number, at: number): void;
  /** Hands over the memory, and starts anew. */
  take(length: number): arrow.Data;
}

type Cells = Float64Array | Int32Array;

function builder<Own extends Cells>(
  type: arrow.DataType,
  Memory: new (buffer: ArrayBufferLike, offset: number, length: number) => Own,
  bytes: number,
  fill: (cells: Own, values: ColumnValues) => void,
  finish: (cells: Own) => arrow.Data,
): Builder {
  let memory: Buffer | undefined;
  const cells = (at: number, length: number): Own => {
    memory ??= Buffer.allocUnsafeSlow(bytes * ROWS_A_BATCH);
    return new Memory(memory.buffer, bytes * at, length);
  };
  return {
    type,
    add: (values, length, at) => fill(cells(at, length), values),
    take(length: number): arrow.Data {
      const data = finish(cells(0, length));
      memory = undefined;
      return data;
    },
  };
}

function numbersIn(values: ColumnValues): Float64Array {
  if (values instanceof Float64Array) return values;
  throw new Error('A column of numbers was given something else.');
}

function copy(cells: Float64Array | Int32Array, values: ColumnValues): void {
  if (typeof values === 'number') cells.fill(values);
  else cells.set(numbersIn(values).subarray(0, cells.length));
}

/** NaN becomes null. */
function doubles(data: Float64Array): arrow.Data {
  const { length } = data;
  let nullCount = 0;
  for (let row = 0; row < length; row++) if (Number.isNaN(data[row] ?? 0)) nullCount++;
  const nullBitmap =
    nullCount > 0 ? arrow.util.packBools(data.map((value) => Number(!Number.isNaN(value)))) : null;
  return arrow.makeData({ type: new arrow.Float64(), length, data, nullCount, nullBitmap });
}

/** A text that is not among those expected has the dictionary sent again. */
function texts(expected: readonly string[]): Builder {
  const type = new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32());
  const codes = new Map(expected.map((label, code) => [label, code]));
  let dictionary: arrow.Vector<arrow.Utf8> | undefined;
  function codeOf(label: string): number {
    const code = codes.get(label) ?? codes.size;
    codes.set(label, code);
    return code;
  }
  function fill(cells: Int32Array, values: ColumnValues): void {
    if (typeof values !== 'object' || !('codes' in values)) return void cells.fill(codeOf(String(values)));
    const own = values.labels.map(codeOf);
    if (own.length === 1) cells.fill(own[0] ?? 0);
    else for (let row = 0; row < cells.length; row++) cells[row] = own[values.codes[row] ?? 0] ?? 0;
  }
  return builder(type, Int32Array, 4, fill, (data) => {
    if (dictionary?.length !== codes.size)
      dictionary = arrow.vectorFromArray([...codes.keys()], type.dictionary);
    return arrow.makeData({ type, length: data.length, data, dictionary });
  });
}

function builderFor({ name, type, labels }: TableColumn): Builder {
  if (type === 'number') return builder(new arrow.Float64(), Float64Array, 8, copy, doubles);
  if (type === 'text') return texts(labels ?? []);
  if (type === 'integer')
    return builder(new arrow.Int32(), Int32Array, 4, copy, (data) =>
      arrow.makeData({ type: new arrow.Int32(), data }),
    );
  if (type === 'date')
    return builder(new arrow.DateDay(), Int32Array, 4, copy, (data) =>
      arrow.makeData({ type: new arrow.DateDay(), data }),
    );
  if (type !== 'time') throw new Error(`The column ${name} cannot be written as Arrow.`);
  const time = new arrow.TimestampMillisecond('UTC');
  return builder(time, Float64Array, 8, copy, (times) => {
    const data = new BigInt64Array(times.buffer, 0, times.length);
    for (let row = 0; row < times.length; row++) data[row] = BigInt(times[row] ?? 0);
    return arrow.makeData({ type: time, data });
  });
}

/** The library's own queue would copy every column once more. */
class Pieces extends arrow.RecordBatchStreamWriter {
  readonly written: Uint8Array[] = [];

  protected override _write(piece: ArrayBufferView): this {
    if (piece.byteLength > 0)
      this.written.push(new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength));
    return this;
  }
}

function rowsOf(values: ColumnValues, start: number): ColumnValues {
  if (start === 0 || typeof values !== 'object') return values;
  return 'codes' in values ? { ...values, codes: values.codes.subarray(start) } : values.subarray(start);
}

export class ArrowWriter {
  readonly #builders: readonly Builder[];
  readonly #schema: arrow.Schema;
  readonly #out = new Pieces();
  #rows = 0;

  constructor(columns: readonly TableColumn[], metadata: Readonly<Record<string, string>>) {
    this.#builders = columns.map(builderFor);
    const fields = columns.map(
      ({ name }, at) => new arrow.Field(name, present(this.#builders[at]).type, true),
    );
    this.#schema = new arrow.Schema(fields, new Map(Object.entries(metadata)));
  }

  /**
   * Returns what is ready to be sent. That always stops within a message, since Arrow's readers take a stream that
   * stops between two for a whole one.
   */
  add({ length, values }: Batch): Uint8Array[] {
    for (let start = 0; start < length; ) {
      const rows = Math.min(length - start, ROWS_A_BATCH - this.#rows);
      for (const [at, each] of this.#builders.entries())
        each.add(rowsOf(present(values[at]), start), rows, this.#rows);
      start += rows;
      this.#rows += rows;
      if (this.#rows === ROWS_A_BATCH) this.#flush();
    }
    return this.#out.written.splice(0, this.#out.written.length - 1);
  }

  /** The last batch, which may have no rows, carries the metadata. */
  end(metadata: Readonly<Record<string, string>>): Uint8Array[] {
    this.#flush(metadata);
    this.#out.finish();
    return this.#out.written;
  }

  /** Ends in a way that no reader accepts, after an empty batch with the metadata. */
  fail(metadata: Readonly<Record<string, string>>): Uint8Array[] {
    this.#rows = 0;
    this.#flush(metadata);
    return [...this.#out.written, UNFINISHED_MESSAGE];
  }

  #flush(metadata: Readonly<Record<string, string>> = {}): void {
    const length = this.#rows;
    const children = this.#builders.map((each) => each.take(length));
    const data = arrow.makeData({ type: new arrow.Struct(this.#schema.fields), length, children });
    this.#out.write(new arrow.RecordBatch(this.#schema, data, new Map(Object.entries(metadata))));
    this.#rows = 0;
  }
}
