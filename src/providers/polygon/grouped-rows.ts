// A whole market's day as objects costs more in garbage collection than in parsing. This reads the usual
// reply straight into columns, and declines anything else, which is then left to JSON.parse.

import { randomUUID } from 'node:crypto';
import { CellCache, type Cells } from '../../formats/cell-cache.js';
import { BarBuffer, tradesOrNaN, vwapOrNaN } from '../../market/bar-buffer.js';

const code = (character: string): number => character.charCodeAt(0);
const QUOTE = code('"');
const BACKSLASH = code('\\');
const COMMA = code(',');
const COLON = code(':');
const POINT = code('.');
const ZERO = code('0');
const SPACE = code(' ');
const TILDE = code('~');
const OPEN_ROW = code('{');
const CLOSE_ROW = code('}');
const CLOSE_LIST = code(']');

/**
 * A row is read into these slots, with the ticker as its start and end in the body. Then come 1 for an OTC stock,
 * the VWAP, and room for an unwanted field.
 */
const FIELDS = 'tohlcvnT';
const TRADES_SLOT = FIELDS.indexOf('n');
const TICKER_SLOT = FIELDS.indexOf('T');
const OTC_SLOT = TICKER_SLOT + 2;
const VWAP_SLOT = OTC_SLOT + 1;
const SPARE_SLOT = VWAP_SLOT + 1;
const SLOTS = Int8Array.from({ length: 128 }, (_, key) =>
  FIELDS.includes(String.fromCharCode(key)) ? FIELDS.indexOf(String.fromCharCode(key)) : SPARE_SLOT,
);
const REQUIRED_SLOTS = 2 ** (TICKER_SLOT + 1) - 1 - 2 ** TRADES_SLOT;
const [V, W] = [code('v'), code('w')];
const OTC_MARK = Buffer.from('"otc":true');
/** Bytes. Few rows are shorter. */
const USUAL_ROW = 90;

/** Up to here the digits and their power of ten are both exact doubles, so their quotient rounds correctly. */
const EXACT_DIGITS = 15;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?=[,}])/;
const LONGEST_NUMBER = 64;

/** The same string each day is neither made nor hashed again. */
const TICKERS = new CellCache(0, 0, ({ bytes, starts }: Cells) =>
  bytes.toString('latin1', starts[0], (starts[1] ?? 0) - 1),
);

/** The rows as they were sent. `time` is their `t`, and they are in no session yet. */
export class GroupedRows {
  readonly bars = new BarBuffer(false);
  readonly tickers: string[] = [];
  readonly otc: string[] = [];
  readonly #ticker: Cells = { bytes: Buffer.alloc(0), starts: new Int32Array(2) };

  get length(): number {
    return this.bars.length;
  }

  add(slots: Float64Array, body: Buffer): void {
    const { bars } = this;
    const row = bars.extend(1);
    bars.time[row] = slots[0] ?? 0;
    bars.open[row] = slots[1] ?? 0;
    bars.high[row] = slots[2] ?? 0;
    bars.low[row] = slots[3] ?? 0;
    bars.close[row] = slots[4] ?? 0;
    bars.volume[row] = slots[5] ?? 0;
    bars.vwap[row] = vwapOrNaN(slots[VWAP_SLOT] ?? 0);
    bars.trades[row] = tradesOrNaN(slots[TRADES_SLOT] ?? 0);
    const cell = this.#ticker;
    cell.bytes = body;
    cell.starts[0] = slots[TICKER_SLOT] ?? 0;
    cell.starts[1] = (slots[TICKER_SLOT + 1] ?? 0) + 1;
    const ticker = TICKERS.get(cell);
    this.tickers.push(ticker);
    if (slots[OTC_SLOT] === 1) this.otc.push(ticker);
  }
}

// These read compact JSON: flat rows with a ticker in plain ASCII, and numbers for all but `otc`. Each
// takes the position of a token and returns the one after it, or DECLINED.

const DECLINED = -1;

/** A string that is not empty and has no escapes. */
function passString(bytes: Buffer, start: number): number {
  if (bytes[start] !== QUOTE) return DECLINED;
  let at = start + 1;
  for (let byte = bytes[at] ?? 0; byte !== QUOTE; byte = bytes[++at] ?? 0) {
    if (byte < SPACE || byte > TILDE || byte === BACKSLASH) return DECLINED;
  }
  return at > start + 1 ? at + 1 : DECLINED;
}

function readNumber(bytes: Buffer, start: number, values: Float64Array, slot: number): number {
  let at = start;
  let digits = 0;
  let scale = 1;
  let byte = bytes[at] ?? 0;
  for (; isDigit(byte); byte = bytes[++at] ?? 0) digits = digits * 10 + (byte - ZERO);
  const hasWholePart = at === start + 1 || (at > start && bytes[start] !== ZERO);
  if (byte === POINT && isDigit(bytes[at + 1] ?? 0)) {
    for (byte = bytes[++at] ?? 0; isDigit(byte); byte = bytes[++at] ?? 0) {
      digits = digits * 10 + (byte - ZERO);
      scale *= 10;
    }
  }
  const isPlain = hasWholePart && at - start <= EXACT_DIGITS && (byte === COMMA || byte === CLOSE_ROW);
  if (!isPlain) return readAnyNumber(bytes, start, values, slot);
  values[slot] = digits / scale;
  return at;
}

function readAnyNumber(bytes: Buffer, start: number, values: Float64Array, slot: number): number {
  const text = JSON_NUMBER.exec(bytes.toString('latin1', start, start + LONGEST_NUMBER))?.[0];
  if (text === undefined) return DECLINED;
  values[slot] = Number(text);
  return start + text.length;
}

function readRow(bytes: Buffer, start: number, values: Float64Array): number {
  if (bytes[start] !== OPEN_ROW) return DECLINED;
  let at = start;
  let filled = 0;
  values[TRADES_SLOT] = Number.NaN;
  values[VWAP_SLOT] = Number.NaN;
  values[OTC_SLOT] = 0;
  do {
    const colon = passString(bytes, at + 1);
    if (colon === DECLINED || bytes[colon] !== COLON) return DECLINED;
    const isVwap = colon === at + 5 && bytes[at + 2] === V && bytes[at + 3] === W;
    const slot =
      colon === at + 4 ? (SLOTS[bytes[at + 2] ?? 0] ?? SPARE_SLOT) : isVwap ? VWAP_SLOT : SPARE_SLOT;
    if (slot === TICKER_SLOT) {
      at = passString(bytes, colon + 1);
      values[TICKER_SLOT] = colon + 2;
      values[TICKER_SLOT + 1] = at - 1;
    } else if (colon === at + 6 && OTC_MARK.every((byte, offset) => bytes[colon - 5 + offset] === byte)) {
      values[OTC_SLOT] = 1;
      at += 1 + OTC_MARK.length;
    } else {
      at = readNumber(bytes, colon + 1, values, slot);
    }
    if (at === DECLINED) return DECLINED;
    filled |= 1 << slot;
  } while (bytes[at] === COMMA);
  return (filled & REQUIRED_SLOTS) === REQUIRED_SLOTS && bytes[at] === CLOSE_ROW ? at + 1 : DECLINED;
}

/** The rows of the list that opens at `start`, and the position after it. */
function readList(bytes: Buffer, start: number): { results: GroupedRows; end: number } | undefined {
  const results = new GroupedRows();
  results.bars.reserve(Math.ceil(bytes.length / USUAL_ROW));
  const slots = new Float64Array(SPARE_SLOT + 1);
  let at = start;
  do {
    at = readRow(bytes, at + 1, slots);
    if (at === DECLINED) return undefined;
    results.add(slots, bytes);
  } while (bytes[at] === COMMA);
  return bytes[at] === CLOSE_LIST ? { results, end: at + 1 } : undefined;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

const RESULTS = '"results":[';

/** What JSON.parse would make of a body, but with its `results` in columns. Undefined if it is at all unusual. */
export function parseGrouped(body: Buffer): { results: GroupedRows } | undefined {
  const found = body.indexOf(RESULTS);
  if (found < 0) return undefined;
  const list = found + RESULTS.length - 1;
  const rows = readList(body, list);
  if (!rows) return undefined;
  const { results } = rows;
  // A marker takes the list's place, to show that it was the envelope's own `results` and no nested one.
  const marker = randomUUID();
  try {
    const envelope = JSON.parse(
      `${body.toString('utf8', 0, list)}"${marker}"${body.toString('utf8', rows.end)}`,
    );
    return envelope.results === marker ? { ...envelope, results } : undefined;
  } catch {
    return undefined;
  }
}
