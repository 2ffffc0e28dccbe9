/** Zero for an empty list. */
export function median(values: readonly number[]): number {
  const sorted = new Float64Array(values).sort();
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

/** How far apart two prices are, as a natural logarithm, so that halving and doubling weigh the same. */
export function distance(a: number, b: number): number {
  return Math.abs(Math.log(a / b));
}

/** The usual price step as a share of the price. Capped, since coins are quoted far more finely. */
export function tickShare(price: number): number {
  return Math.min((price < 1 ? 0.0001 : 0.01) / price, 0.5);
}

export function rounded(value: number, digits = 7): number {
  return Number(value.toPrecision(digits));
}

export function percent(share: number): string {
  return `${rounded(100 * share, 3)}%`;
}
