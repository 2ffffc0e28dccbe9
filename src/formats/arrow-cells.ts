// The loops that run for every cell of an Arrow batch. None makes a BigInt or a string.

import { present } from '../base/errors.js';

const WORD = 2 ** 32;
const ZERO = 48;
/** Of the largest whole number that a double holds. */
export const MOST_DIGITS = 16;

/** Writes `base` plus each whole number as a low and a high word. */
export function putInt64s(words: Int32Array, values: Float64Array, base: bigint): void {
  const baseHigh = Number(base >> 32n) | 0;
  const baseLow = Number(BigInt.asUintN(32, base));
  for (let row = 0; row < values.length; row++) {
    // Converting NaN to an integer is slow.
    const sum = baseLow + (values[row] || 0);
    const high = Math.floor(sum / WORD);
    words[2 * row] = sum - high * WORD;
    words[2 * row + 1] = baseHigh + high;
  }
}

/** Clears the bit of each NaN, from bit `at` on, and counts them. */
export function clearNulls(bitmap: Uint8Array, at: number, values: Float64Array): number {
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row] ?? 0)) continue;
    const bit = at + row;
    bitmap[bit >> 3] = (bitmap[bit >> 3] ?? 0) & ~(1 << (bit & 7));
    count++;
  }
  return count;
}

export function setBits(bitmap: Uint8Array, at: number, flags: Float64Array): void {
  for (let row = 0, bit = at; row < flags.length; row++, bit++)
    if (flags[row] === 1) bitmap[bit >> 3] = (bitmap[bit >> 3] ?? 0) | (1 << (bit & 7));
}

/** `recode` is called once for each code that is used, of `count`. */
export function putCodes(
  into: Int32Array,
  codes: Float64Array,
  count: number,
  recode: (code: number) => number,
): void {
  const known = new Int32Array(count).fill(-1);
  for (let row = 0; row < codes.length; row++) {
    const value = codes[row] ?? 0;
    if (Number.isNaN(value)) {
      into[row] = 0;
      continue;
    }
    const code = value | 0;
    if (known[code] === -1) known[code] = recode(code);
    into[row] = known[code] ?? 0;
  }
}

/** Writes the last so many digits, in 32-bit arithmetic. */
function putLast(bytes: Buffer, end: number, count: number, value: number): void {
  for (let at = end - 1, rest = value | 0; at >= end - count; at--) {
    const tens = (rest / 10) | 0;
    bytes[at] = ZERO + rest - 10 * tens;
    rest = tens;
  }
}

/** Returns where they end. */
function putDigits(bytes: Buffer, start: number, value: number): number {
  const high = value < 1e8 ? 0 : Math.floor(value / 1e8) | 0;
  const low = (value - high * 1e8) | 0;
  let count = high > 0 ? 9 : 1;
  for (let power = 10; power <= (high || low); power *= 10) count++;
  putLast(bytes, start + count, Math.min(count, 8), low);
  putLast(bytes, start + count - 8, count - 8, high);
  return start + count;
}

/** Writes ids as UTF-8 from `offsets[0]` on, and where each ends. Returns the bytes, which may have had to grow. */
export function putIds(
  into: Buffer,
  offsets: Int32Array,
  labels: readonly string[],
  codes: Float64Array,
): Buffer {
  let bytes = into;
  let end = offsets[0] ?? 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row] ?? 0;
    const label = code < 0 ? present(labels[-1 - code]) : undefined;
    const room = end + (label ? 3 * label.length : MOST_DIGITS);
    if (room > bytes.length) bytes = Buffer.concat([bytes], 2 * room);
    if (code >= 0) end = putDigits(bytes, end, code);
    else if (label) end += bytes.write(label, end);
    offsets[row + 1] = end;
  }
  return bytes;
}
