// The quick reading of a flat file's line, from its bytes. It declines all but the usual, which FileLayout then reads.

import { FILE_COLUMNS, type FileLayout } from './file-layout.js';

const COMMA = 0x2c;
const POINT = 0x2e;
const ZERO = 0x30;
const QUOTE = 0x22;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const TILDE = 0x7e;

/** Up to here the digits and their power of ten are both exact doubles, so their quotient rounds correctly. */
const EXACT_DIGITS = 15;
const MILLISECOND_DIGITS = 13;
const NANOSECOND_DIGITS = 19;

export const DECLINED = -1;

/** Where `values` has each column. */
export const VALUE = Object.fromEntries(
  FILE_COLUMNS.map((name, position) => [name, position]),
) as FileLayout['at'];
const { ticker: TICKER, window_start: STAMP } = VALUE;
const UNWANTED = FILE_COLUMNS.length;

export class LineScanner {
  /** Of the last line that was read, with its time in milliseconds. NaN for a column that the file lacks. */
  readonly values = new Float64Array(FILE_COLUMNS.length).fill(Number.NaN);
  /** The same string for as long as the lines have the same one. */
  ticker = '';
  /** For each of the file's columns, its position in `values`. */
  readonly #targets: Uint8Array;

  constructor({ at, width }: FileLayout) {
    this.#targets = new Uint8Array(width).fill(UNWANTED);
    for (const name of FILE_COLUMNS) if (at[name] >= 0) this.#targets[at[name]] = VALUE[name];
  }

  /** Reads the line at `start`, which must end in a newline. Returns where the next begins, or DECLINED. */
  scan(bytes: Buffer, start: number): number {
    const targets = this.#targets;
    let at = start;
    for (let column = 0; ; at++) {
      const target = targets[column] ?? UNWANTED;
      if (target === TICKER) at = this.#readTicker(bytes, at);
      else if (target === STAMP) at = this.#readStamp(bytes, at);
      else if (target === UNWANTED) at = passText(bytes, at);
      else at = this.#readNumber(bytes, at, target);
      if (at === DECLINED) return DECLINED;
      if (++column === targets.length) break;
      if (bytes[at] !== COMMA) return DECLINED;
    }
    if (bytes[at] === RETURN) at++;
    return bytes[at] === NEWLINE ? at + 1 : DECLINED;
  }

  #readTicker(bytes: Buffer, start: number): number {
    const end = passText(bytes, start);
    const { ticker } = this;
    let isSame = end - start === ticker.length;
    for (let at = start; isSame && at < end; at++) isSame = bytes[at] === ticker.charCodeAt(at - start);
    if (!isSame) this.ticker = bytes.toString('latin1', start, end);
    return end > start ? end : DECLINED;
  }

  #readStamp(bytes: Buffer, start: number): number {
    let time = 0;
    let at = start;
    for (; at < start + MILLISECOND_DIGITS; at++) {
      const digit = (bytes[at] ?? 0) - ZERO;
      if (digit < 0 || digit > 9) return DECLINED;
      time = time * 10 + digit;
    }
    for (; at < start + NANOSECOND_DIGITS; at++) if (bytes[at] !== ZERO) return DECLINED;
    this.values[STAMP] = time;
    return at;
  }

  #readNumber(bytes: Buffer, start: number, target: number): number {
    let at = start;
    let digits = 0;
    let scale = 1;
    let digit = (bytes[at] ?? 0) - ZERO;
    for (; digit >= 0 && digit <= 9; digit = (bytes[++at] ?? 0) - ZERO) digits = digits * 10 + digit;
    if (digit === POINT - ZERO) {
      for (digit = (bytes[++at] ?? 0) - ZERO; digit >= 0 && digit <= 9; digit = (bytes[++at] ?? 0) - ZERO) {
        digits = digits * 10 + digit;
        scale *= 10;
      }
      if (scale === 1) return DECLINED;
    }
    if (at === start || at - start > EXACT_DIGITS) return DECLINED;
    this.values[target] = digits / scale;
    return at;
  }
}

/** Passes over plain ASCII, up to a comma, a quote or the end of the line. */
function passText(bytes: Buffer, start: number): number {
  let at = start;
  for (let byte = bytes[at] ?? 0; byte !== COMMA && byte !== QUOTE && byte >= SPACE && byte <= TILDE; )
    byte = bytes[++at] ?? 0;
  return at;
}
