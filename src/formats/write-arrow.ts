// A table as an Arrow IPC stream.

import * as arrow from 'apache-arrow';
import { present } from '../base/errors.js';
import { ColumnBuilder, ROWS_A_BATCH } from './arrow-columns.js';
import { type Batch, sliceBatch, type TableColumn } from './columns.js';

/** Announces a message of eight bytes, and gives one, so that every reader fails. */
const UNFINISHED_MESSAGE = Uint8Array.of(255, 255, 255, 255, 8, 0, 0, 0, 0);

/** The library's own queue would copy every column once more. */
class Pieces extends arrow.RecordBatchStreamWriter {
  readonly written: Uint8Array[] = [];

  protected override _write(piece: ArrayBufferView): this {
    if (piece.byteLength > 0)
      this.written.push(new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength));
    return this;
  }
}

export class ArrowWriter {
  readonly #builders: readonly ColumnBuilder[];
  readonly #schema: arrow.Schema;
  readonly #out = new Pieces();
  #rows = 0;

  constructor(columns: readonly TableColumn[], metadata: Readonly<Record<string, string>>) {
    this.#builders = columns.map((column) => new ColumnBuilder(column));
    const fields = columns.map(
      ({ name }, at) => new arrow.Field(name, present(this.#builders[at]).take(0).type, true),
    );
    this.#schema = new arrow.Schema(fields, new Map(Object.entries(metadata)));
  }

  /**
   * Returns what is ready to be sent. That always stops within a message, since Arrow's readers take a stream that
   * stops between two for a whole one.
   */
  add(batch: Batch): Uint8Array[] {
    for (let start = 0; start < batch.length; ) {
      const rows = Math.min(batch.length - start, ROWS_A_BATCH - this.#rows);
      const { values } = sliceBatch(batch, start, start + rows);
      for (const [at, each] of this.#builders.entries()) each.add(present(values[at]), rows, this.#rows);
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
