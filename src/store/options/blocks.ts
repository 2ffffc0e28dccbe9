// Option bars to and from the rows of their block tables. docs/option-bars.md describes the format.

import { sql } from 'kysely';
import type { ContractBars } from '../../market/contract-bars.js';
import { MINUTE_MS } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import { getNarrow, putNarrow, SLACK_BYTES, widthOf } from '../bars/blocks/bits.js';
import { FETCH, MOST_BARS, PRICE, TRADES, VOLUME, VWAP } from '../bars/blocks/encode.js';
import { Records, scaleOf } from '../bars/blocks/scale.js';
import type { CopyWriter } from '../binary-copy.js';

export const OPTION_BLOCKS: Record<Timeframe, string> = {
  '1d': 'option_daily_blocks',
  '1m': 'option_minute_blocks',
};

const HEADER_FIELDS = 22;
const HEADER_BYTES = 260;
/** In `keys` and `starts`, as COPY sends them. */
const BYTES_A_CONTRACT = 18;

/** In the order of the table's columns, and of a record's fields. */
const WIDTHS = ['minute', 'price', 'volume', 'vwap', 'trades', 'fetch'] as const;
type Widths = Record<`${(typeof WIDTHS)[number]}_width`, number>;

/** A row as `BLOCK_COLUMNS` reads it. */
export interface Block extends Widths {
  readonly root: string;
  readonly day: number;
  readonly source_id: number;
  readonly last_key: number;
  readonly first_minute: number;
  readonly price_base: number;
  readonly vwap_base: number;
  readonly fetch_base: number;
  readonly price_divisor: number;
  readonly volume_divisor: number;
  readonly vwap_divisor: number;
  readonly bars: number;
  readonly keys: readonly number[];
  /** Each contract's first record. Null for daily bars, of which each has one. */
  readonly starts: readonly number[] | null;
  /** Their length in four bytes, the bits, and SLACK_BYTES more. */
  readonly records: Buffer;
}

/** Of the block `b`. A large `real` would lose digits as text. */
export const BLOCK_COLUMNS = sql.raw(`
  b.root, b.session - date '1970-01-01' as day, b.source_id, last_key, first_minute, to_json(keys) as keys, to_json(starts) as starts,
  price_base, vwap_base, fetch_base, price_divisor::float8, volume_divisor::float8, vwap_divisor::float8, bars,
  ${WIDTHS.map((name) => `${name}_width`)}, varbit_send(records) || '\\x${'00'.repeat(SLACK_BYTES)}' as records`);

function recordWidth(widths: Widths): number {
  const { minute_width, price_width, volume_width, vwap_width, trades_width, fetch_width } = widths;
  return minute_width + 4 * price_width + volume_width + vwap_width + trades_width + fetch_width;
}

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
  const count = end - start;
  const starts: number[] = [];
  for (let row = start; row < end; row = from.endOfContract(row)) starts.push(row - start);
  const keys = starts.map((at) => from.keys[start + at] ?? 0);
  const times = bars.time.subarray(start, end);
  const firstTime = Math.min(...times);
  const price = scaleOf([open, high, low, close], start, end, PRICE);
  const volume = scaleOf([bars.volume], start, end, VOLUME);
  const vwap = scaleOf([bars.vwap], start, end, VWAP);
  const trades = scaleOf([bars.trades], start, end, TRADES);
  const fetch = scaleOf([bars.origin], start, end, FETCH);
  const widths: Widths = {
    minute_width: widthOf((Math.max(...times) - firstTime) / MINUTE_MS),
    price_width: price.width,
    volume_width: volume.width,
    vwap_width: vwap.width,
    trades_width: trades.width,
    fetch_width: fetch.width,
  };
  const width = recordWidth(widths);

  out.row(
    HEADER_FIELDS,
    HEADER_BYTES + keys.length * BYTES_A_CONTRACT + Math.ceil((count * width) / 8) + SLACK_BYTES,
  );
  for (const value of [keys[0] ?? 0, keys.at(-1) ?? 0, price.base, vwap.base]) out.int8(value);
  out.date(bars.day[start] ?? 0);
  out.int4(firstTime / MINUTE_MS);
  out.int4(fetch.base);
  for (const { divisor } of [price, volume, vwap]) out.real(divisor);
  out.int2(place.sourceId);
  out.int2(count);
  for (const name of WIDTHS) out.int2(widths[`${name}_width`]);
  out.text(place.root);
  out.integers('int8', keys);
  if (bars.isIntraday) out.integers('int2', starts);
  else out.null();

  const { view } = out;
  const firstByte = out.bits(count * width);
  for (let at = 0; at < count && widths.minute_width > 0; at++)
    putNarrow(
      view,
      8 * firstByte + at * width,
      widths.minute_width,
      ((times[at] ?? 0) - firstTime) / MINUTE_MS,
    );
  const records = new Records(view, firstByte, width, start, end);
  records.read(undefined, 0, 1, widths.minute_width);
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
  block.keys.forEach((key, position) => {
    const end = first + (block.starts ? (block.starts[position + 1] ?? block.bars) : position + 1);
    while (keys.length < end) keys.push(key);
  });
  for (let at = 0; at < block.bars; at++) {
    const minute = block.minute_width > 0 ? getNarrow(view, at * width, block.minute_width) : 0;
    bars.time[first + at] = (block.first_minute + minute) * MINUTE_MS;
  }
  bars.day.fill(block.day, first, bars.length);
  const records = new Records(view, 0, width, first, bars.length);
  records.read(undefined, 0, 1, block.minute_width);
  for (const column of [bars.open, bars.high, bars.low, bars.close])
    records.read(column, block.price_base, block.price_divisor, block.price_width);
  records.read(bars.volume, 0, block.volume_divisor, block.volume_width);
  records.read(bars.vwap, block.vwap_base, block.vwap_divisor, block.vwap_width, true);
  records.read(bars.trades, -1, 1, block.trades_width, true);
  records.read(bars.origin, block.fetch_base, 1, block.fetch_width);
}
