// Rows of the block tables to bars.

import type { BarBuffer } from '../../../market/bar-buffer.js';
import type { Column } from '../../../market/bar-columns.js';
import { POSTGRES_EPOCH_DAY } from '../../binary-copy.js';
import { slotMs } from './periods.js';
import { Records } from './scale.js';

/** As `record_send` gives a row: a count, and then each field after its type and its length. */
const FIELD_BYTES = {
  priceBase: 8,
  vwapBase: 8,
  seriesId: 4,
  period: 4,
  firstSlot: 4,
  lastSlot: 4,
  fetchBase: 4,
  priceDivisor: 4,
  volumeDivisor: 4,
  vwapDivisor: 4,
  priceWidth: 2,
  volumeWidth: 2,
  vwapWidth: 2,
  tradesWidth: 2,
  fetchWidth: 2,
  slots: 0,
};
const FIELD_PREFIX = 8;

/** Where each field's value begins. */
const AT = { ...FIELD_BYTES };
let position = 4;
for (const [name, bytes] of Object.entries(FIELD_BYTES)) {
  Object.assign(AT, { [name]: position + FIELD_PREFIX });
  position += FIELD_PREFIX + bytes;
}

/** SQL for a block's row with no records, of which the times can still be read. */
export const WITHOUT_RECORDS = `row(${Object.keys(FIELD_BYTES).map((name) => name.replace(/[A-Z]/g, '_$&'))}, B''::varbit)`;

const ONES_IN_BYTE = Uint8Array.from(
  { length: 256 },
  (_, byte) => byte.toString(2).replaceAll('0', '').length,
);

/** Blocks as Postgres sent them, one after another. Each is known by the byte at which it starts. */
export class SentBlocks {
  /** By series id, in ascending order of time. */
  readonly bySeries = new Map<number, number[]>();
  /** In all of them. */
  readonly bars: number = 0;
  readonly #view: DataView;

  /** @param bytes Must be followed by SLACK_BYTES more in their buffer, which `length` leaves out. */
  constructor(bytes: Uint8Array, length: number) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#view = view;
    for (let block = 0; block < length; ) {
      const seriesId = view.getInt32(block + AT.seriesId);
      const others = this.bySeries.get(seriesId);
      if (others) others.push(block);
      else this.bySeries.set(seriesId, [block]);
      const records = this.#recordsAt(block);
      for (let byte = block + AT.slots + 4; byte < records - FIELD_PREFIX; byte++)
        this.bars += ONES_IN_BYTE[bytes[byte] ?? 0] ?? 0;
      block = records + view.getInt32(records - 4);
    }
    for (const blocks of this.bySeries.values())
      blocks.sort((a, b) => view.getInt32(a + AT.firstSlot) - view.getInt32(b + AT.firstSlot));
  }

  #recordsAt(block: number): number {
    return block + AT.slots + this.#view.getInt32(block + AT.slots - 4) + FIELD_PREFIX;
  }

  #int8(at: number): number {
    return this.#view.getInt32(at) * 2 ** 32 + this.#view.getUint32(at + 4);
  }

  /** Fills in the given columns of the rows that `decodeTimes` has just added. */
  decodeValues(block: number, out: Partial<Record<Column, Float64Array>>, first: number, end: number): void {
    const view = this.#view;
    const price = view.getInt16(block + AT.priceWidth);
    const volume = view.getInt16(block + AT.volumeWidth);
    const vwap = view.getInt16(block + AT.vwapWidth);
    const trades = view.getInt16(block + AT.tradesWidth);
    const fetch = view.getInt16(block + AT.fetchWidth);
    const width = 4 * price + volume + vwap + trades + fetch;
    const records = new Records(view, this.#recordsAt(block) + 4, width, first, end);
    const base = this.#int8(block + AT.priceBase);
    const divisor = view.getFloat32(block + AT.priceDivisor);
    records.read(out.open, base, divisor, price);
    records.read(out.high, base, divisor, price);
    records.read(out.low, base, divisor, price);
    records.read(out.close, base, divisor, price);
    records.read(out.volume, 0, view.getFloat32(block + AT.volumeDivisor), volume);
    records.read(
      out.vwap,
      this.#int8(block + AT.vwapBase),
      view.getFloat32(block + AT.vwapDivisor),
      vwap,
      true,
    );
    records.read(out.trades, -1, 1, trades, true);
    records.read(out.origin, view.getInt32(block + AT.fetchBase), 1, fetch);
  }

  /** Adds a row for each of a block's bars to a buffer that has room for them, and returns the first. */
  decodeTimes(block: number, out: BarBuffer): number {
    const view = this.#view;
    const { day, time, isIntraday } = out;
    const unit = slotMs(isIntraday);
    const period = view.getInt32(block + AT.period) + POSTGRES_EPOCH_DAY;
    const lastSlot = view.getInt32(block + AT.lastSlot);
    const start = out.length;
    let row = start;
    let byte = block + AT.slots + 4;
    for (let first = view.getInt32(block + AT.firstSlot); first <= lastSlot; first += 8) {
      for (let ones = view.getUint8(byte++); ones !== 0; row++) {
        const offset = Math.clz32(ones) - 24;
        ones ^= 128 >> offset;
        day[row] = isIntraday ? period : first + offset;
        time[row] = (first + offset) * unit;
      }
    }
    out.length = row;
    return start;
  }
}
