// One field of a block of ticks, as whole numbers of two widths. docs/ticks.md describes the format.

import { getDouble, NARROW, putDouble, widthOf } from '../bars/blocks/bits.js';
import { scaleOf } from '../bars/blocks/scale.js';

/** `base` and `divisor` as doubles, `start` in four bytes, and the two widths in one each. */
export const HEADER_BYTES = 22;

/** A number is read and written in whole words, which may reach so far past the end of the data. */
export const SLACK_BYTES = 12;

const DOUBLE = 64;
/** Widths change from tick to tick, and a branch on them would be guessed wrong. So all are handled as the widest. */
const WIDEST = 53;
const PAST_A_WORD = 2 ** (WIDEST - 32);

/** How a field's values follow from what is stored. */
export interface Coding {
  /** Whether each is stored as its step from the one before, and not from the base. */
  readonly steps: boolean;
  /** With steps: the one before is the last in the same group. Groups are positions in a list, or NaN. */
  readonly groups?: Float64Array;
  /** Without steps: whether the base is zero, and not the least value. */
  readonly isNearZero?: boolean;
}

/** A field that is ready to be written. */
export interface Packed {
  readonly base: number;
  /** 0 if `numbers` are the values themselves, of 64 bits each. */
  readonly divisor: number;
  readonly narrow: number;
  readonly wide: number;
  readonly bits: number;
  readonly numbers: Float64Array;
}

/** A position for each group, with 0 for NaN. */
const slotOf = (groups: Float64Array | undefined, row: number): number =>
  groups ? ((groups[row] ?? 0) + 1) | 0 : 0;

function lastOfGroups(groups: Float64Array | undefined, base: number): Float64Array {
  let slots = 1;
  for (let row = 0; row < (groups?.length ?? 0); row++) slots = Math.max(slots, slotOf(groups, row) + 1);
  return new Float64Array(slots).fill(base);
}

/** The two widths that take the fewest bits. Unless they are equal, a bit for each value says which it has. */
function widthsFor(counts: Int32Array, length: number): Pick<Packed, 'narrow' | 'wide' | 'bits'> {
  const wide = Math.max(
    counts.findLastIndex((count) => count > 0),
    0,
  );
  let best = { narrow: wide, wide, bits: length * wide };
  for (let narrow = 0, fitting = 0; narrow < wide; narrow++) {
    fitting += counts[narrow] ?? 0;
    const bits = length + fitting * narrow + (length - fitting) * wide;
    if (bits < best.bits) best = { narrow, wide, bits };
  }
  return best;
}

/** Writes over `values`. */
export function pack(values: Float64Array, { steps, groups, isNearZero }: Coding): Packed {
  const { length } = values;
  const scale = scaleOf([values], 0, length, { isOptional: true, hasBase: true });
  const { divisor } = scale;
  if (divisor === 0)
    return { ...scale, narrow: DOUBLE, wide: DOUBLE, bits: DOUBLE * length, numbers: values };

  const first = scale.width === 0 ? 0 : (values.find((value) => !Number.isNaN(value)) ?? 0);
  const base = steps ? Math.floor(first * divisor + 0.5) : isNearZero ? 0 : scale.base + 1;
  const last = lastOfGroups(groups, base);
  const counts = new Int32Array(DOUBLE);
  for (let row = 0; row < length; row++) {
    const whole = Math.floor((values[row] ?? 0) * divisor + 0.5);
    let number = 0;
    if (!Number.isNaN(whole)) {
      const slot = slotOf(groups, row);
      const step = whole - (last[slot] ?? 0);
      if (steps) last[slot] = whole;
      number = 2 * Math.abs(step) + Number(step >= 0);
    }
    values[row] = number;
    const width = widthOf(number);
    counts[width] = (counts[width] ?? 0) + 1;
  }
  return { base, divisor, ...widthsFor(counts, length), numbers: values };
}

/** @param start The bit at which its numbers go. */
export function writeField(view: DataView, header: number, start: number, field: Packed): void {
  const { narrow, wide, numbers } = field;
  view.setFloat64(header, field.base);
  view.setFloat64(header + 8, field.divisor);
  view.setInt32(header + 16, start);
  view.setUint8(header + 20, narrow);
  view.setUint8(header + 21, wide);
  const { length } = numbers;
  if (wide === DOUBLE)
    for (let row = 0; row < length; row++) putDouble(view, start + DOUBLE * row, numbers[row] ?? 0);
  if (wide === DOUBLE || wide === 0) return;
  const leastWide = 2 ** narrow;
  const toWidest = Float64Array.of(2 ** (WIDEST - narrow), 2 ** (WIDEST - wide));
  let bit = narrow === wide ? start : start + length;
  for (let row = 0; row < length; row++) {
    const number = numbers[row] ?? 0;
    const isWide = Number(number >= leastWide);
    merge(view, (start + row) >>> 5, isWide << (31 - ((start + row) & 31)));
    const widest = number * (toWidest[isWide] ?? 0);
    const high = Math.floor(widest / PAST_A_WORD);
    const low = (widest - high * PAST_A_WORD) << (DOUBLE - WIDEST);
    const shift = bit & 31;
    merge(view, bit >>> 5, high >>> shift);
    merge(view, (bit >>> 5) + 1, ((high << 1) << (31 - shift)) | (low >>> shift));
    if (wide > 32) merge(view, (bit >>> 5) + 2, (low << 1) << (31 - shift));
    bit += narrow + isWide * (wide - narrow);
  }
}

function merge(view: DataView, word: number, bits: number): void {
  view.setInt32(4 * word, view.getInt32(4 * word) | bits);
}

/** Fills all of `values`. */
export function readField(
  view: DataView,
  header: number,
  values: Float64Array,
  { steps, groups }: Coding,
): void {
  const [base, divisor] = [view.getFloat64(header), view.getFloat64(header + 8)];
  const [start, narrow, wide] = [
    view.getInt32(header + 16),
    view.getUint8(header + 20),
    view.getUint8(header + 21),
  ];
  const { length } = values;
  if (divisor === 0) {
    for (let row = 0; row < length; row++) values[row] = getDouble(view, start + DOUBLE * row);
    return;
  }
  if (wide === 0) {
    values.fill(Number.NaN);
    return;
  }
  if (wide <= NARROW) readShortOffsets(view, start, narrow, wide, values);
  else readOffsets(view, start, narrow, wide, values);
  if (groups) addUpByGroup(values, groups, base);
  else if (steps) addUp(values, base);
  else if (base !== 0) for (let row = 0; row < length; row++) values[row] = (values[row] ?? 0) + base;
  if (divisor !== 1) for (let row = 0; row < length; row++) values[row] = (values[row] ?? 0) / divisor;
}

/** What to add to an offset, by whether its number is 0. */
const UNLESS_NULL = Float64Array.of(0, Number.NaN);

/** Most fields are this narrow, and take integers alone. */
function readShortOffsets(
  view: DataView,
  start: number,
  narrow: number,
  wide: number,
  into: Float64Array,
): void {
  const hasFlags = narrow === wide ? 0 : 1;
  for (let row = 0, bit = start + hasFlags * into.length; row < into.length; row++) {
    const isWide = (view.getUint8((start + row) >> 3) >> (7 - ((start + row) & 7))) & hasFlags;
    const width = narrow + isWide * (wide - narrow);
    const less = (((view.getInt32(bit >> 3) << (bit & 7)) >>> 1) >> (31 - width)) - 1;
    bit += width;
    into[row] = ((less >> 1) ^ -(less & 1)) + (UNLESS_NULL[less >>> 31] ?? 0);
  }
}

function readOffsets(view: DataView, start: number, narrow: number, wide: number, into: Float64Array): void {
  const hasFlags = narrow === wide ? 0 : 1;
  const fromWidest = Float64Array.of(2 ** (narrow - WIDEST), 2 ** (wide - WIDEST));
  for (let row = 0, bit = start + hasFlags * into.length; row < into.length; row++) {
    const isWide = (view.getUint8((start + row) >> 3) >> (7 - ((start + row) & 7))) & hasFlags;
    const shift = bit & 7;
    const next = view.getInt32((bit >> 3) + 4);
    const high = ((view.getInt32(bit >> 3) << shift) | ((next >>> 1) >>> (31 - shift))) >>> 0;
    const number = Math.floor(
      (high * PAST_A_WORD + ((next << shift) >>> (DOUBLE - WIDEST))) * (fromWidest[isWide] ?? 0),
    );
    bit += narrow + isWide * (wide - narrow);
    const half = Math.floor(number * 0.5);
    // Adding 0 / number makes NaN of a null.
    into[row] = half * (2 * (number - 2 * half) - 1) + 0 / number;
  }
}

function addUp(steps: Float64Array, base: number): void {
  for (let row = 0, last = base; row < steps.length; row++) {
    const step = steps[row] ?? 0;
    if (Number.isNaN(step)) continue;
    last += step;
    steps[row] = last;
  }
}

function addUpByGroup(steps: Float64Array, groups: Float64Array, base: number): void {
  const last = lastOfGroups(groups, base);
  for (let row = 0; row < steps.length; row++) {
    const slot = slotOf(groups, row);
    const whole = (last[slot] ?? 0) + (steps[row] ?? 0);
    if (Number.isNaN(whole)) continue;
    last[slot] = whole;
    steps[row] = whole;
  }
}
