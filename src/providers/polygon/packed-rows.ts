// A whole market's day as objects costs more in garbage collection than in parsing. This reads the usual
// reply straight into one array, and declines anything else, which is then left to JSON.parse.

import { randomUUID } from 'node:crypto';
import type { Bar } from '../../market/bar.js';
import type { IsoDate } from '../../market/dates.js';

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
const TICKER = code('T');

/** A packed row is these fields, then where its ticker starts and ends in the body, then room for an unwanted field. */
const FIELDS = 'tohlcv';
const TICKER_SLOT = FIELDS.length;
const SPARE_SLOT = TICKER_SLOT + 2;
const ROW = SPARE_SLOT + 1;
const SLOTS = Int8Array.from({ length: 128 }, (_, key) => FIELDS.indexOf(String.fromCharCode(key)));
const EVERY_SLOT = 2 ** (TICKER_SLOT + 1) - 1;
const SHORTEST_ROW = '{"T":"A","t":0,"o":0,"h":0,"l":0,"c":0,"v":0}'.length;

/** Up to here the digits and their power of ten are both exact doubles, so their quotient rounds correctly. */
const EXACT_DIGITS = 15;
const JSON_NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

export class PackedRows {
  readonly #text: string;
  readonly #values: Float64Array;

  constructor(text: string, values: Float64Array) {
    this.#text = text;
    this.#values = values;
  }

  get length(): number {
    return this.#values.length / ROW;
  }

  time(row: number): number {
    return this.#get(row, 0);
  }

  ticker(row: number): string {
    return this.#text.slice(this.#get(row, TICKER_SLOT), this.#get(row, TICKER_SLOT + 1));
  }

  bar(row: number, date: IsoDate): Bar {
    return {
      date,
      time: null,
      open: this.#get(row, 1),
      high: this.#get(row, 2),
      low: this.#get(row, 3),
      close: this.#get(row, 4),
      volume: this.#get(row, 5),
    };
  }

  #get(row: number, slot: number): number {
    return this.#values[row * ROW + slot] ?? Number.NaN;
  }
}

/** Reads compact JSON: flat rows with a ticker in plain ASCII, and numbers for all else. */
class Scanner {
  readonly #bytes: Buffer;
  /** One character for each byte. */
  readonly #text: string;
  readonly #values: Float64Array;
  position: number;

  constructor(bytes: Buffer, position: number) {
    this.#bytes = bytes;
    this.#text = bytes.toString('latin1');
    this.#values = new Float64Array(Math.ceil(bytes.length / SHORTEST_ROW) * ROW);
    this.position = position;
  }

  rows(): PackedRows | undefined {
    let end = 0;
    do {
      if (!this.#row(end)) return undefined;
      end += ROW;
    } while (this.#skip(COMMA));
    return this.#skip(CLOSE_LIST) ? new PackedRows(this.#text, this.#values.subarray(0, end)) : undefined;
  }

  #row(start: number): boolean {
    if (!this.#skip(OPEN_ROW)) return false;
    let filled = 0;
    do {
      const keyStart = this.position + 1;
      if (!this.#string()) return false;
      const key = this.position === keyStart + 2 ? (this.#bytes[keyStart] ?? 0) : 0;
      if (!this.#skip(COLON)) return false;
      if (key === TICKER) {
        this.#values[start + TICKER_SLOT] = this.position + 1;
        if (!this.#string()) return false;
        this.#values[start + TICKER_SLOT + 1] = this.position - 1;
        filled |= 1 << TICKER_SLOT;
        continue;
      }
      const slot = SLOTS[key] ?? -1;
      if (!this.#number(slot < 0 ? start + SPARE_SLOT : start + slot)) return false;
      if (slot >= 0) filled |= 1 << slot;
    } while (this.#skip(COMMA));
    return filled === EVERY_SLOT && this.#skip(CLOSE_ROW);
  }

  /** Passes over a string that is not empty and has no escapes. */
  #string(): boolean {
    if (!this.#skip(QUOTE)) return false;
    const bytes = this.#bytes;
    const start = this.position;
    let at = start;
    for (let byte = bytes[at] ?? 0; byte !== QUOTE; byte = bytes[++at] ?? 0) {
      if (byte < SPACE || byte > TILDE || byte === BACKSLASH) return false;
    }
    this.position = at + 1;
    return at > start;
  }

  /** Stores the number, as returning it would allocate. */
  #number(into: number): boolean {
    const bytes = this.#bytes;
    const start = this.position;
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
    if (!isPlain) return this.#anyNumber(into);
    this.position = at;
    this.#values[into] = digits / scale;
    return true;
  }

  #anyNumber(into: number): boolean {
    const start = this.position;
    JSON_NUMBER.lastIndex = start;
    if (!JSON_NUMBER.test(this.#text)) return false;
    this.position = JSON_NUMBER.lastIndex;
    this.#values[into] = Number(this.#text.slice(start, this.position));
    return true;
  }

  #skip(byte: number): boolean {
    if (this.#bytes[this.position] !== byte) return false;
    this.position++;
    return true;
  }
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

const RESULTS = '"results":[';

/** What JSON.parse would make of a body, but with its `results` packed. Undefined if it is at all unusual. */
export function parsePacked(body: Buffer): { results: PackedRows } | undefined {
  const found = body.indexOf(RESULTS);
  if (found < 0) return undefined;
  const list = found + RESULTS.length - 1;
  const scanner = new Scanner(body, list + 1);
  const results = scanner.rows();
  if (!results) return undefined;
  // A marker takes the list's place, to show that it was the envelope's own `results` and no nested one.
  const marker = randomUUID();
  try {
    const envelope = JSON.parse(
      `${body.toString('utf8', 0, list)}"${marker}"${body.toString('utf8', scanner.position)}`,
    );
    return envelope.results === marker ? { ...envelope, results } : undefined;
  } catch {
    return undefined;
  }
}
