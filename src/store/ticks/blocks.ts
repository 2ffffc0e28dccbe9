// Ticks to blocks, and back. docs/ticks.md describes the format.

import { createHash } from 'node:crypto';
import { HOUR_MS } from '../../market/dates.js';
import { TickBuffer } from '../../market/tick-buffer.js';
import { FIELD_TYPES, NANOS_A_MS, TICK_FIELDS, type TickField, type Ticks } from '../../market/ticks.js';
import { type Coding, HEADER_BYTES, pack, readField, SLACK_BYTES, writeField } from './fields.js';

/** About 25 kB. Postgres stores that out of line in pieces of 2 kB, the last of which wastes little. */
const MOST_TICKS = 2048;
const LEAST_TICKS = 256;
/** A block also ends on the hour, so that a tick that is added later shifts the blocks of one hour only. */
const HOUR = HOUR_MS * NANOS_A_MS;

export interface TickBlock {
  readonly count: number;
  readonly firstTime: number;
  readonly lastTime: number;
  readonly labels: readonly string[];
  readonly records: Buffer;
  /** In hexadecimal. Blocks with the same ticks have the same one. */
  readonly digest: string;
}

/** The other times are stored as how long before the tick's own they were. */
const isLag = (field: TickField): boolean => field !== 'time' && FIELD_TYPES[field] === 'time';

function codingOf(field: TickField, venues: Float64Array): Coding {
  const type = FIELD_TYPES[field];
  // Each venue counts its own ids.
  if (type === 'id') return { steps: true, groups: venues };
  return { steps: field === 'time' || type === 'price' || type === 'sequence', isNearZero: isLag(field) };
}

/** Turns times into lags, and lags into times. */
function subtractFrom(times: Float64Array, values: Float64Array): void {
  for (let row = 0; row < values.length; row++) values[row] = (times[row] ?? 0) - (values[row] ?? 0);
}

/** @param scratch Is written over. */
function encodeBlock(ticks: Ticks, start: number, end: number, scratch: TickBuffer): TickBlock {
  const count = end - start;
  // The copy has only the labels that it uses.
  const { columns, labels } = scratch.empty().append(ticks, start, end);
  const [times, venues] = [ticks.columns.time.subarray(start, end), columns.venue.slice(0, count)];
  const fields = TICK_FIELDS[ticks.kind].map((field) => {
    const values = columns[field].subarray(0, count);
    if (isLag(field)) subtractFrom(times, values);
    return pack(values, codingOf(field, venues));
  });
  let bit = 8 * HEADER_BYTES * fields.length;
  const bytes = Math.ceil(fields.reduce((sum, { bits }) => sum + bits, bit) / 8);
  const view = new DataView(new ArrayBuffer(bytes + SLACK_BYTES));
  for (const [position, field] of fields.entries()) {
    writeField(view, HEADER_BYTES * position, bit, field);
    bit += field.bits;
  }
  const records = Buffer.from(view.buffer, 0, bytes);
  const hash = createHash('sha256')
    .update(JSON.stringify([count, labels]))
    .update(records);
  const [firstTime = 0, lastTime = 0] = [times[0], times.at(-1)];
  return {
    count,
    firstTime,
    lastTime,
    labels: [...labels],
    records,
    digest: hash.digest('hex').slice(0, 32),
  };
}

function blockEnd({ columns: { time }, length }: Ticks, start: number): number {
  const most = Math.min(start + MOST_TICKS, length);
  let end = Math.min(start + LEAST_TICKS, most);
  const nextHour = (Math.floor((time[end - 1] ?? 0) / HOUR) + 1) * HOUR;
  while (end < most && (time[end] ?? 0) < nextHour) end++;
  return end;
}

/**
 * Takes ticks in order.
 * @param heldBack So many of the last ticks, at least, are left out, for more to be sorted in among them.
 */
export function encodeBlocks(ticks: Ticks, heldBack = 0): TickBlock[] {
  const blocks: TickBlock[] = [];
  const scratch = new TickBuffer(ticks.kind, ticks.session);
  for (let start = 0; start < ticks.length; ) {
    const end = blockEnd(ticks, start);
    if (end > ticks.length - heldBack) break;
    blocks.push(encodeBlock(ticks, start, end, scratch));
    start = end;
  }
  return blocks;
}

/** Adds a block's ticks to a buffer. `records` must be followed by SLACK_BYTES that can be read. */
export function decodeBlock(block: Pick<TickBlock, 'count' | 'labels' | 'records'>, into: TickBuffer): void {
  const { count, labels, records } = block;
  const view = new DataView(records.buffer, records.byteOffset, records.length + SLACK_BYTES);
  const start = into.extend(count);
  const own = (field: TickField): Float64Array => into.columns[field].subarray(start, start + count);
  for (const [position, field] of TICK_FIELDS[into.kind].entries()) {
    readField(view, HEADER_BYTES * position, own(field), codingOf(field, own('venue')));
    if (isLag(field)) subtractFrom(own('time'), own(field));
  }
  into.adoptLabels(labels, start);
}
