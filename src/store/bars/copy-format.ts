import { present } from '../../base/errors.js';
import { type BarBuffer, FIELD } from '../../market/bar-buffer.js';
import { DAY_MS } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';

export interface BarRows {
  readonly timeframe: Timeframe;
  readonly buffer: BarBuffer;
  /** Series and rows in ascending order, which is quickest for the index and cannot deadlock. */
  readonly series: readonly { readonly seriesId: number; readonly rows: readonly number[] }[];
  /** What the buffer's `fetch` field is a position in. */
  readonly fetchIds: readonly number[];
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

  int(value: number): void {
    this.#view.setInt32(this.#field(4), value);
  }

  double(value: number): void {
    this.#view.setFloat64(this.#field(8), value);
  }

  timestamp(time: number): void {
    this.#view.setBigInt64(this.#field(8), BigInt(time - POSTGRES_EPOCH) * 1000n);
  }

  /** Writes a field's length, and returns where its value goes. */
  #field(length: number): number {
    this.#view.setInt32(this.#end, length);
    const start = this.#end + 4;
    this.#end = start + length;
    return start;
  }
}

function encodeBar(
  chunk: Chunk,
  { timeframe, buffer, fetchIds }: BarRows,
  seriesId: number,
  row: number,
): void {
  const intraday = timeframe !== '1d';
  chunk.row(intraday ? 9 : 8);
  if (intraday) chunk.timestamp(buffer.get(row, FIELD.key));
  chunk.int(seriesId);
  chunk.int(buffer.get(row, FIELD.day) - POSTGRES_EPOCH / DAY_MS);
  for (let field: number = FIELD.open; field <= FIELD.volume; field++) chunk.double(buffer.get(row, field));
  chunk.int(present(fetchIds[buffer.get(row, FIELD.fetch)]));
}

/** Bars in Postgres's binary COPY format, with the columns in the order of the bar tables. */
export function* encodeBars(bars: BarRows): Generator<Buffer> {
  const next = { series: 0, row: 0 };
  yield HEADER;
  while (next.series < bars.series.length) yield fillChunk(bars, next);
  yield TRAILER;
}

/** Encodes from `next` on, and moves it along. Loops inside a generator would allocate for every row. */
function fillChunk(bars: BarRows, next: { series: number; row: number }): Buffer {
  const chunk = new Chunk();
  for (let each = bars.series[next.series]; each && !chunk.isFull; each = bars.series[next.series]) {
    const { seriesId, rows } = each;
    while (next.row < rows.length && !chunk.isFull) encodeBar(chunk, bars, seriesId, rows[next.row++] ?? -1);
    if (next.row < rows.length) break;
    next.series += 1;
    next.row = 0;
  }
  return chunk.bytes;
}
