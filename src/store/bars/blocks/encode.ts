// Bars to rows of the block tables. docs/data.md describes the format.

import type { Bars } from '../../../market/bar-columns.js';
import type { CopyWriter } from '../../binary-copy.js';
import { putNarrow, SLACK_BYTES } from './bits.js';
import { slotMs } from './periods.js';
import { Records, type Rules, scaleOf } from './scale.js';

/** Small blocks fill the pages better, and need fewer bits for their range of prices. These take about 2 kB. */
export const MOST_BARS = 160;
/** A block stays in its page, where SQL can read one bar without fetching the rest. A month of days is never so large. */
const MOST_BYTES = 4000;
const HEADER_FIELDS = 17;
const HEADER_BYTES = 160;

export const PRICE: Rules = { isOptional: false, hasBase: true };
export const VOLUME: Rules = { isOptional: false, hasBase: false };
export const VWAP: Rules = { isOptional: true, hasBase: true };
export const TRADES: Rules = { isOptional: true, hasBase: false };
export const FETCH = PRICE;

/** Writes some rows, which are in ascending order and of one period, as one block or as several. */
export function encodeBlocks(
  out: CopyWriter,
  seriesId: number,
  period: number,
  bars: Bars,
  start: number,
  end: number,
): void {
  const count = end - start;
  const split = (parts: number): void => {
    const size = Math.ceil(count / parts);
    for (let row = start; row < end; row += size)
      encodeBlocks(out, seriesId, period, bars, row, Math.min(row + size, end));
  };
  if (count > MOST_BARS) {
    split(Math.ceil(count / MOST_BARS));
    return;
  }

  const { time, open, high, low, close } = bars;
  const price = scaleOf([open, high, low, close], start, end, PRICE);
  const volume = scaleOf([bars.volume], start, end, VOLUME);
  const vwap = scaleOf([bars.vwap], start, end, VWAP);
  const trades = scaleOf([bars.trades], start, end, TRADES);
  const fetch = scaleOf([bars.origin], start, end, FETCH);
  const width = 4 * price.width + volume.width + vwap.width + trades.width + fetch.width;
  const unit = slotMs(bars.isIntraday);
  const firstSlot = (time[start] ?? 0) / unit;
  const slots = (time[end - 1] ?? 0) / unit - firstSlot + 1;
  const bytes = Math.ceil((slots + count * width) / 8);
  if (bytes > MOST_BYTES) {
    split(Math.ceil(bytes / MOST_BYTES));
    return;
  }

  out.row(HEADER_FIELDS, HEADER_BYTES + bytes + SLACK_BYTES);
  out.int8(price.base);
  out.int8(vwap.base);
  out.int4(seriesId);
  out.date(period);
  out.int4(firstSlot);
  out.int4(firstSlot + slots - 1);
  out.int4(fetch.base);
  out.real(price.divisor);
  out.real(volume.divisor);
  out.real(vwap.divisor);
  out.int2(price.width);
  out.int2(volume.width);
  out.int2(vwap.width);
  out.int2(trades.width);
  out.int2(fetch.width);

  const { view } = out;
  const firstBit = 8 * out.bits(slots) - firstSlot;
  for (let row = start; row < end; row++) putNarrow(view, firstBit + (time[row] ?? 0) / unit, 1, 1);

  const records = new Records(view, out.bits(count * width), width, start, end);
  records.write(open, price);
  records.write(high, price);
  records.write(low, price);
  records.write(close, price);
  records.write(bars.volume, volume);
  records.write(bars.vwap, vwap);
  records.write(bars.trades, trades);
  records.write(bars.origin, fetch);
}
