export function round(value: number, decimals: number): number {
  const scale = 10 ** decimals;
  return Math.round(value * scale) / scale;
}

/** Cents from a dollar up, and hundredths of a cent below. */
export function toTick(price: number): number {
  return price >= 1 ? round(price, 2) : Math.max(0.0001, round(price, 4));
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
