const WORD = 2 ** 32;

export const NANOS_A_DAY = 86_400_000_000_000n;

/** Writes `base` plus each whole number as a low and a high word, as a BigInt for each would take ten times as long. */
export function putInt64s(words: Int32Array, values: Float64Array, base = 0n): void {
  const [baseHigh, baseLow] = [Number(base >> 32n), Number(BigInt.asUintN(32, base))];
  for (let row = 0; row < values.length; row++) {
    const sum = baseLow + (values[row] ?? 0);
    const high = Math.floor(sum / WORD);
    words[2 * row] = sum - high * WORD;
    words[2 * row + 1] = baseHigh + high;
  }
}
