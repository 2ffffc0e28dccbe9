// Option bars to and from the rows of their block tables. docs/option-bars.md describes the format.

import { sql } from 'kysely';
import type { ContractBars } from '../../market/contract-bars.js';
import { MINUTE_MS } from '../../market/dates.js';
import { STRIKES } from '../../market/option-contract.js';
import type { Timeframe } from '../../market/timeframe.js';
import { getWide, putWide, SLACK_BYTES, widthOf } from '../bars/blocks/bits.js';
import { FETCH, MOST_BARS, PRICE, TRADES, VOLUME, VWAP } from '../bars/blocks/encode.js';
import { Records, scaleOf } from '../bars/blocks/scale.js';
import type { CopyWriter } from '../binary-copy.js';

export const OPTION_BLOCKS: Record<Timeframe, string> = {
  '1d': 'option_daily_blocks',
  '1m': 'option_minute_blocks',
};

const HEADER_FIELDS = 23;
const HEADER_BYTES = 220;

/** In the order of the table's columns, and of a record's fields. */
const WIDTHS = ['expiry', 'strike', 'minute', 'price', 'volume', 'vwap', 'trades', 'fetch'] as const;
type Widths = Record<`${(typeof WIDTHS)[number]}_width`, number>;

/** A row as `BLOCK_COLUMNS` reads it. */
export interface Block extends Widths {
  readonly root: string;
  readonly day: number;
  readonly source_id: number;
  readonly first_key: number;
  readonly last_key: number;
  readonly first_minute: number;
  readonly strike_step: number;
  readonly price_base: number;
  readonly vwap_base: number;
  readonly fetch_base: number;
  readonly price_divisor: number;
  readonly volume_divisor: number;
  readonly vwap_divisor: number;
  readonly bars: number;
  /** Their length in four bytes, the bits, and SLACK_BYTES more. */
  readonly records: Buffer;
}

/** Of the block `b`. A large `real` would lose digits as text. */
export const BLOCK_COLUMNS = sql.raw(`
  b.root, b.session - date '1970-01-01' as day, b.source_id, first_key, last_key, first_minute, strike_step,
  price_base, vwap_base, fetch_base, price_divisor::float8, volume_divisor::float8, vwap_divisor::float8, bars,
  ${WIDTHS.map((name) => `${name}_width`)}, varbit_send(records) || '\\x${'00'.repeat(SLACK_BYTES)}' as records`);

const keyWidth = (widths: Widths): number => widths.expiry_width + widths.strike_width + widths.minute_width;

function recordWidth(widths: Widths): number {
  const { price_width, volume_width, vwap_width, trades_width, fetch_width } = widths;
  return keyWidth(widths) + 4 * price_width + volume_width + vwap_width + trades_width + fetch_width;
}

/** A key's expiry and type. */
const expiryIn = (key: number): number => Math.floor(key / STRIKES);

const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));

/** Where a block lies. */
export interface BlockPlace {
  readonly root: string;
  readonly sourceId: number;
}

function encodeBlock(
  out: CopyWriter,
  place: BlockPlace,
  from: ContractBars,
  start: number,
  end: number,
): void {
  const { bars } = from;
  const { open, high, low, close } = bars;
  const keys = from.keys.slice(start, end);
  const [firstKey = 0, lastKey = 0] = [keys[0], keys.at(-1)];
  const strikes = keys.map((key) => key - STRIKES * expiryIn(key));
  const strikeStep = strikes.reduce(commonDivisor) || 1;
  const minutes = keys.map((_, at) => (bars.time[start + at] ?? 0) / MINUTE_MS);
  const firstMinute = Math.min(...minutes);
  const price = scaleOf([open, high, low, close], start, end, PRICE);
  const volume = scaleOf([bars.volume], start, end, VOLUME);
  const vwap = scaleOf([bars.vwap], start, end, VWAP);
  const trades = scaleOf([bars.trades], start, end, TRADES);
  const fetch = scaleOf([bars.origin], start, end, FETCH);
  const widths: Widths = {
    expiry_width: widthOf(expiryIn(lastKey) - expiryIn(firstKey)),
    // SQL steps through the records by their width, which must not be 0.
    strike_width: widthOf(Math.max(...strikes) / strikeStep) || 1,
    minute_width: widthOf(Math.max(...minutes) - firstMinute),
    price_width: price.width,
    volume_width: volume.width,
    vwap_width: vwap.width,
    trades_width: trades.width,
    fetch_width: fetch.width,
  };
  const width = recordWidth(widths);

  out.row(HEADER_FIELDS, HEADER_BYTES + Math.ceil((keys.length * width) / 8) + SLACK_BYTES);
  for (const value of [firstKey, lastKey, price.base, vwap.base]) out.int8(value);
  out.date(bars.day[start] ?? 0);
  for (const value of [firstMinute, strikeStep, fetch.base]) out.int4(value);
  for (const { divisor } of [price, volume, vwap]) out.real(divisor);
  out.int2(place.sourceId);
  out.int2(keys.length);
  for (const name of WIDTHS) out.int2(widths[`${name}_width`]);
  out.text(place.root);

  const { view } = out;
  const firstByte = out.bits(keys.length * width);
  let bit = 0;
  const put = (bits: number, value: number): void => {
    if (bits > 0) putWide(view, bit, bits, value);
    bit += bits;
  };
  keys.forEach((key, at) => {
    bit = 8 * firstByte + at * width;
    put(widths.expiry_width, expiryIn(key) - expiryIn(firstKey));
    put(widths.strike_width, (strikes[at] ?? 0) / strikeStep);
    put(widths.minute_width, (minutes[at] ?? 0) - firstMinute);
  });
  const records = new Records(view, firstByte, width, start, end);
  records.read(undefined, 0, 1, keyWidth(widths));
  for (const column of [open, high, low, close]) records.write(column, price);
  records.write(bars.volume, volume);
  records.write(bars.vwap, vwap);
  records.write(bars.trades, trades);
  records.write(bars.origin, fetch);
}

/** Writes one root's bars of a session, which are in order. A contract's minutes are never split between blocks. */
export function encodeOptionBlocks(out: CopyWriter, place: BlockPlace, bars: ContractBars): void {
  for (let start = 0; start < bars.length; ) {
    let end = bars.endOfContract(start);
    while (end < bars.length && bars.endOfContract(end) - start <= MOST_BARS) end = bars.endOfContract(end);
    encodeBlock(out, place, bars, start, end);
    start = end;
  }
}

/** Adds a block's bars to a buffer. `origin` is their fetch's id. */
export function decodeOptionBlock(block: Block, { bars, keys }: ContractBars): void {
  const view = new DataView(block.records.buffer, block.records.byteOffset + 4, block.records.length - 4);
  const width = recordWidth(block);
  const first = bars.extend(block.bars);
  let bit = 0;
  const get = (bits: number): number => {
    bit += bits;
    return bits === 0 ? 0 : getWide(view, bit - bits, bits);
  };
  for (let at = 0; at < block.bars; at++) {
    bit = at * width;
    const expiry = expiryIn(block.first_key) + get(block.expiry_width);
    keys.push(expiry * STRIKES + block.strike_step * get(block.strike_width));
    bars.time[first + at] = (block.first_minute + get(block.minute_width)) * MINUTE_MS;
  }
  bars.day.fill(block.day, first, bars.length);
  const records = new Records(view, 0, width, first, bars.length);
  records.read(undefined, 0, 1, keyWidth(block));
  for (const column of [bars.open, bars.high, bars.low, bars.close])
    records.read(column, block.price_base, block.price_divisor, block.price_width);
  records.read(bars.volume, 0, block.volume_divisor, block.volume_width);
  records.read(bars.vwap, block.vwap_base, block.vwap_divisor, block.vwap_width, true);
  records.read(bars.trades, -1, 1, block.trades_width, true);
  records.read(bars.origin, block.fetch_base, 1, block.fetch_width);
}
