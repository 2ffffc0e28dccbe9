import { createHash } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readSync } from 'node:fs';
import { present } from '../base/errors.js';
import {
  type Batch,
  type ColumnValues,
  idText,
  isNanotimes,
  isTexts,
  numbersIn,
  type TableColumn,
  type Texts,
} from './columns.js';

/** Held back, so that a thousand small additions do not each open the file. */
const PENDING_CELLS = 16_384;

/** Stands for an empty cell. NaN would not do, as its bits vary and they are hashed. */
export const EMPTY = Number.POSITIVE_INFINITY;

/** As in JSON, an infinity is no value, and adding zero turns -0 into 0. */
const numberCell = (value: number): number => (Number.isFinite(value) ? value + 0 : EMPTY);

const MOST_LOOKED_UP = 64;

/**
 * A column's texts in the order in which they came. A column has either a few, or many that come in runs, for which
 * a map in each of a hundred spools would take most of the memory. So a late text that comes back is listed again.
 */
class Labels {
  readonly all: string[] = [];
  readonly #earliest = new Map<string, number>();

  codeOf(text: string): number {
    if (text === this.all.at(-1)) return this.all.length - 1;
    const known = this.#earliest.get(text);
    if (known !== undefined) return known;
    if (this.all.length < MOST_LOOKED_UP) this.#earliest.set(text, this.all.length);
    return this.all.push(text) - 1;
  }
}

/**
 * A table that waits on the disk, as a double for each cell, row after row. So its digest depends on the rows
 * alone, and not on the batches that they came in. A text is its position among the column's labels, and a
 * boolean is 0 or 1. The day of each time in nanoseconds is one more cell, after those of the columns.
 */
export class TableSpool {
  /** The cells of a row. */
  readonly width: number;
  readonly #hash = createHash('sha256');
  readonly #labels: (Labels | undefined)[];
  readonly #pending: Float64Array;
  #pendingRows = 0;

  constructor(
    readonly file: string,
    readonly columns: readonly TableColumn[],
  ) {
    this.#labels = columns.map(({ type }) => (type === 'text' || type === 'id' ? new Labels() : undefined));
    this.width = columns.length + columns.filter(({ type }) => type === 'nanotime').length;
    this.#pending = new Float64Array(Math.ceil(PENDING_CELLS / this.width) * this.width);
  }

  /** Adds a batch's rows from `start` up to `end`. */
  add(batch: Batch, start: number, end: number): void {
    const values = [...batch.values, ...batch.values.filter(isNanotimes).map(({ day }) => day)];
    const capacity = this.#pending.length / this.width;
    for (let from = start; from < end; ) {
      const to = Math.min(end, from + capacity - this.#pendingRows);
      for (let position = 0; position < values.length; position++)
        this.#put(position, present(values[position]), from, to);
      this.#pendingRows += to - from;
      if (this.#pendingRows === capacity) this.#flush();
      from = to;
    }
  }

  /** Ends the additions, and gives the SHA-256 of the cells, followed by the columns and their texts as JSON. */
  finish(): string {
    this.#flush();
    const columns = this.columns.map(({ name, type }, position) => [name, type, this.labels(position)]);
    return this.#hash.update(JSON.stringify(columns)).digest('hex');
  }

  labels(position: number): readonly string[] {
    return this.#labels[position]?.all ?? [];
  }

  /** The cells of so many rows at a time, in an array that is only lent. */
  *read(rows: number): Generator<Float64Array, undefined> {
    const cells = new Float64Array(rows * this.width);
    const descriptor = openSync(this.file, 'r');
    try {
      for (let filled = cells.byteLength; filled === cells.byteLength; ) {
        filled = 0;
        for (let got = -1; got !== 0 && filled < cells.byteLength; filled += got)
          got = readSync(descriptor, cells, filled, cells.byteLength - filled, null);
        if (filled > 0) yield cells.subarray(0, filled / cells.BYTES_PER_ELEMENT);
      }
    } finally {
      closeSync(descriptor);
    }
  }

  #put(position: number, values: ColumnValues, from: number, to: number): void {
    const { width } = this;
    const pending = this.#pending;
    let at = this.#pendingRows * width + position;
    if (isTexts(values)) {
      const { codes } = values;
      for (let row = from, cell = 0; row < to; row++, at += width) {
        if (row === from || codes[row] !== codes[row - 1])
          cell = this.#cellOf(position, values, codes[row] ?? 0);
        pending[at] = cell;
      }
    } else if (typeof values === 'object') {
      const numbers = numbersIn(values);
      for (let row = from; row < to; row++, at += width) pending[at] = numberCell(numbers[row] ?? EMPTY);
    } else {
      const cell = typeof values === 'string' ? this.#codeOf(position, values) : numberCell(Number(values));
      for (let row = from; row < to; row++, at += width) pending[at] = cell;
    }
  }

  #cellOf(position: number, texts: Texts, code: number): number {
    if (Number.isNaN(code)) return EMPTY;
    if (this.columns[position]?.type === 'text') return this.#codeOf(position, present(texts.labels[code]));
    return code < 0 ? -1 - this.#codeOf(position, idText(texts, code)) : code;
  }

  #codeOf(position: number, text: string): number {
    return present(this.#labels[position]).codeOf(text);
  }

  #flush(): void {
    const cells = this.#pendingRows * this.width;
    const bytes = new Uint8Array(this.#pending.buffer, 0, cells * Float64Array.BYTES_PER_ELEMENT);
    this.#hash.update(bytes);
    appendFileSync(this.file, bytes);
    this.#pendingRows = 0;
  }
}
