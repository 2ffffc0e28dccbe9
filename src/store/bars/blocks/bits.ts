// Whole numbers at any bit of a buffer, highest bit first, as Postgres's `bit varying` holds them.

/** A field of up to so many bits lies within four bytes, wherever it starts. */
export const NARROW = 24;
const NARROW_SPAN = 2 ** NARROW;

/** Those four bytes may reach so far past the end of the data. */
export const SLACK_BYTES = 4;

/** @param width From 1 to NARROW. The bits must still be zero. */
export function putNarrow(view: DataView, bit: number, width: number, value: number): void {
  const byte = bit >>> 3;
  view.setInt32(byte, view.getInt32(byte) | (value << (32 - width - (bit & 7))));
}

export function getNarrow(view: DataView, bit: number, width: number): number {
  return (view.getInt32(bit >>> 3) << (bit & 7)) >>> (32 - width);
}

/** @param width From 1 to 53. */
export function putWide(view: DataView, bit: number, width: number, value: number): void {
  let [left, rest] = [width, value];
  for (; left > NARROW; left -= NARROW) {
    const higher = Math.floor(rest / NARROW_SPAN);
    putNarrow(view, bit + left - NARROW, NARROW, rest - higher * NARROW_SPAN);
    rest = higher;
  }
  putNarrow(view, bit, left, rest);
}

export function getWide(view: DataView, bit: number, width: number): number {
  let done = width % NARROW || NARROW;
  let value = getNarrow(view, bit, done);
  for (; done < width; done += NARROW) value = value * NARROW_SPAN + getNarrow(view, bit + done, NARROW);
  return value;
}

const double = new DataView(new ArrayBuffer(8));

/** The 64 bits of IEEE 754. */
export function putDouble(view: DataView, bit: number, value: number): void {
  double.setFloat64(0, value);
  for (let byte = 0; byte < 8; byte += 2) putNarrow(view, bit + 8 * byte, 16, double.getUint16(byte));
}

export function getDouble(view: DataView, bit: number): number {
  for (let byte = 0; byte < 8; byte += 2) double.setUint16(byte, getNarrow(view, bit + 8 * byte, 16));
  return double.getFloat64(0);
}

/** How many bits hold every whole number from 0 to `largest`. */
export function widthOf(largest: number): number {
  return largest < 2 ** 32 ? 32 - Math.clz32(largest) : 64 - Math.clz32(largest / 2 ** 32);
}
