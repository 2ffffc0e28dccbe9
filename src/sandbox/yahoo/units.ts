/** Yahoo counts time in whole seconds. */
export function seconds(time: number): number {
  return Math.floor(time / 1000);
}

/** How Yahoo wraps some numbers, even when asked for them unformatted. */
export function formatted(raw: number): { raw: number; fmt: string } {
  return { raw, fmt: raw.toFixed(2) };
}
