// Rows in Postgres's binary COPY format.

import { pipeline } from 'node:stream/promises';
import { from as copyFrom } from 'pg-copy-streams';
import { DAY_MS } from '../market/dates.js';
import type { Transaction } from './database.js';

/** Postgres counts from 2000, and we from 1970. */
export const POSTGRES_EPOCH_DAY = Date.UTC(2000, 0, 1) / DAY_MS;

const HEADER = Buffer.concat([Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'), Buffer.alloc(8)]);
const TRAILER = Buffer.from([0xff, 0xff]);
const ARRAY_HEADER_BYTES = 20;
const CHUNK_BYTES = 256 * 1024;

export class CopyWriter {
  /** Of the chunk that is being filled. It stays the same within a row. */
  view = new DataView(new ArrayBuffer(CHUNK_BYTES));
  #end = 0;
  readonly #full: Buffer[] = [];

  get hasFullChunk(): boolean {
    return this.#full.length > 0;
  }

  takeFull(): Buffer[] {
    return this.#full.splice(0);
  }

  takeAll(): Buffer[] {
    return [...this.takeFull(), Buffer.from(this.view.buffer, 0, this.#end)];
  }

  row(fields: number, mostBytes: number): void {
    if (this.#end + mostBytes > CHUNK_BYTES) {
      this.#full.push(Buffer.from(this.view.buffer, 0, this.#end));
      this.view = new DataView(new ArrayBuffer(CHUNK_BYTES));
      this.#end = 0;
    }
    this.view.setInt16(this.#end, fields);
    this.#end += 2;
  }

  null(): void {
    this.view.setInt32(this.#end, -1);
    this.#end += 4;
  }

  int2(value: number): void {
    this.view.setInt16(this.#field(2), value);
  }

  int4(value: number): void {
    this.view.setInt32(this.#field(4), value);
  }

  /** Any whole number that a double holds. */
  int8(value: number): void {
    const at = this.#field(8);
    const high = Math.floor(value / 2 ** 32);
    this.view.setInt32(at, high);
    this.view.setUint32(at + 4, value - high * 2 ** 32);
  }

  real(value: number): void {
    this.view.setFloat32(this.#field(4), value);
  }

  double(value: number): void {
    this.view.setFloat64(this.#field(8), value);
  }

  /** @param day Since 1970. */
  date(day: number): void {
    this.int4(day - POSTGRES_EPOCH_DAY);
  }

  /** @param time Epoch milliseconds. */
  timestamp(time: number): void {
    this.int8((time - POSTGRES_EPOCH_DAY * DAY_MS) * 1000);
  }

  /** Of ASCII characters. */
  text(value: string): void {
    const at = this.#field(value.length);
    for (let each = 0; each < value.length; each++) this.view.setUint8(at + each, value.charCodeAt(each));
  }

  /** Any other type, in its binary form. */
  bytes(value: Uint8Array): void {
    new Uint8Array(this.view.buffer).set(value, this.#field(value.length));
  }

  /** An array of `smallint` or `bigint`, with at least one element. */
  integers(type: 'int2' | 'int8', values: readonly number[]): void {
    const [oid, bytes] = type === 'int2' ? [21, 2] : [20, 8];
    const at = this.#field(ARRAY_HEADER_BYTES + values.length * (4 + bytes));
    // One dimension, no nulls, and counted from 1.
    for (const [position, value] of [1, 0, oid, values.length, 1].entries())
      this.view.setInt32(at + 4 * position, value);
    this.#end = at + ARRAY_HEADER_BYTES;
    for (const value of values) this[type](value);
  }

  /** A `bit varying` of zeros. Returns the byte at which they begin, for the caller to set some. */
  bits(length: number): number {
    const at = this.#field(4 + Math.ceil(length / 8));
    this.view.setInt32(at, length);
    return at + 4;
  }

  /** Writes a field's length, and returns where its value goes. */
  #field(length: number): number {
    this.view.setInt32(this.#end, length);
    const start = this.#end + 4;
    this.#end = start + length;
    return start;
  }
}

/**
 * Encodes each item only as Postgres is ready for it, so that the two work side by side.
 * @param target A table, with its columns if `encode` writes other than all in their order.
 */
export async function copyInto<Item>(
  { client }: Transaction,
  target: string,
  items: Iterable<Item>,
  encode: (out: CopyWriter, item: Item) => void,
): Promise<void> {
  function* chunks(): Generator<Buffer> {
    const out = new CopyWriter();
    yield HEADER;
    for (const item of items) {
      encode(out, item);
      if (out.hasFullChunk) yield* out.takeFull();
    }
    yield* out.takeAll();
    yield TRAILER;
  }
  await pipeline(chunks(), client.query(copyFrom(`copy ${target} from stdin (format binary)`)));
}
