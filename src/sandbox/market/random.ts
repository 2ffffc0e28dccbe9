// Every draw is a pure function of a key and a position, so any day can be read without the days before it.

function mix(key: number, position: number): number {
  let bits = key ^ Math.imul(position + 1, 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** The key of an independent stream of draws. */
export function subkey(key: number, label: string): number {
  let derived = key;
  for (let at = 0; at < label.length; at++) derived = mix(derived, label.charCodeAt(at));
  return derived;
}

/** From 0 up to, but not including, 1. */
export function uniform(key: number, position = 0): number {
  return mix(key, position) / 2 ** 32;
}

export function pick<Item>(items: readonly Item[], key: number, position: number): Item {
  return items[mix(key, position) % items.length] as Item;
}

const FOUR_BYTES_MEAN = 510;
const FOUR_BYTES_DEVIATION = 147.8;

/** Close to a standard normal, and never beyond 3.5: the sum of four random bytes. */
export function normal(key: number, position: number): number {
  const bits = mix(key, position);
  const sum = (bits & 255) + ((bits >>> 8) & 255) + ((bits >>> 16) & 255) + (bits >>> 24);
  return (sum - FOUR_BYTES_MEAN) / FOUR_BYTES_DEVIATION;
}

const KNOT_SPACING = 512;

/**
 * A random walk with steps of unit variance, read at any step by bisecting a Brownian bridge.
 * The knots that the bridges join are independent, so that decades of it never stray far from zero.
 */
export function walk(key: number, step: number): number {
  const knotDeviation = Math.sqrt(KNOT_SPACING / 2);
  let start = Math.floor(step / KNOT_SPACING) * KNOT_SPACING;
  let left = knotDeviation * normal(key, start);
  let right = knotDeviation * normal(key, start + KNOT_SPACING);
  for (let half = KNOT_SPACING / 2; start < step; half /= 2) {
    const middle = (left + right) / 2 + Math.sqrt(half / 2) * normal(key, start + half);
    if (step < start + half) {
      right = middle;
    } else {
      left = middle;
      start += half;
    }
  }
  return left;
}
