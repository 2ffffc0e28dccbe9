import type { Bar } from '../market/bar.js';
import { DAY_MS, type IsoDate } from '../market/dates.js';

/** One series' bars in ascending order, and the fetch that each came from. */
export interface SeriesBars {
  readonly seriesId: number;
  readonly bars: readonly Bar[];
  /** Positions in the list of fetch ids. */
  readonly fetches: readonly number[];
}

const POSTGRES_EPOCH = Date.UTC(2000, 0, 1);
const HEADER = Buffer.concat([Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1'), Buffer.alloc(8)]);
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 256 * 1024;
const MAX_ROW_BYTES = 128;

class Chunk {
  readonly #buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  readonly #view = new DataView(this.#buffer.buffer, this.#buffer.byteOffset, CHUNK_BYTES);
  #end = 0;

  get isFull(): boolean {
    return this.#end > CHUNK_BYTES - MAX_ROW_BYTES;
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#end);
  }

  row(fields: number): void {
    this.#view.setInt16(this.#end, fields);
    this.#end += 2;
  }

  int(value: number | null): void {
    if (value === null) this.#field(-1);
    else this.#view.setInt32(this.#field(4), value);
  }

  double(value: number | null): void {
    if (value === null) this.#field(-1);
    else this.#view.setFloat64(this.#field(8), value);
  }

  timestamp(time: number): void {
    this.#view.setBigInt64(this.#field(8), BigInt(time - POSTGRES_EPOCH) * 1000n);
  }

  /** Writes a field's length, which is -1 for null, and returns where its value goes. */
  #field(length: number): number {
    this.#view.setInt32(this.#end, length);
    const start = this.#end + 4;
    this.#end = start + Math.max(length, 0);
    return start;
  }
}

/** Bars in Postgres's binary COPY format, with the columns in the order of the bar tables. */
export function* encodeBars(series: readonly SeriesBars[], fetchIds: readonly number[]): Generator<Buffer> {
  const dayNumbers = new Map<IsoDate, number>();
  let chunk = new Chunk();
  yield HEADER;
  for (const { seriesId, bars, fetches } of series) {
    for (const [position, bar] of bars.entries()) {
      let dayNumber = dayNumbers.get(bar.date);
      if (dayNumber === undefined) {
        dayNumber = (Date.parse(bar.date) - POSTGRES_EPOCH) / DAY_MS;
        dayNumbers.set(bar.date, dayNumber);
      }
      chunk.row(bar.time === null ? 10 : 11);
      if (bar.time !== null) chunk.timestamp(bar.time);
      chunk.int(seriesId);
      chunk.int(dayNumber);
      chunk.double(bar.open);
      chunk.double(bar.high);
      chunk.double(bar.low);
      chunk.double(bar.close);
      chunk.double(bar.volume);
      chunk.double(bar.vwap);
      chunk.int(bar.trades);
      chunk.int(fetchIds[fetches[position] ?? -1] ?? null);
      if (chunk.isFull) {
        yield chunk.bytes;
        chunk = new Chunk();
      }
    }
  }
  yield Buffer.concat([chunk.bytes, TRAILER]);
}
