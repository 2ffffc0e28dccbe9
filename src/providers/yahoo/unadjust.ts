/** Yahoo rounds to six decimals after dividing by a split's ratio. */
const DECIMAL_NOISE = 0.5e-6;
const SCALES = Array.from({ length: 16 }, (_, decimals) => Number(`1e${decimals}`));

/** Half the distance between neighbouring float32 values. */
function float32Noise(value: number): number {
  return 2 ** (Math.floor(Math.log2(Math.abs(value))) - 24);
}

/**
 * The amount as traded: the shortest decimal that Yahoo could have turned into `adjusted`.
 * 75.0875015258789 before a 4:1 split gives 300.35.
 */
export function unadjustPrice(adjusted: number, factor: number): number {
  const traded = adjusted * factor;
  // An undivided price has lost no decimals, and a coin can be worth less than their noise.
  const bound = factor * (float32Noise(adjusted) + (factor === 1 ? 0 : DECIMAL_NOISE)) * (1 + 1e-6);
  for (const scale of SCALES) {
    const candidate = Math.round(traded * scale) / scale;
    if (candidate !== 0 && Math.abs(candidate - traded) <= bound) return candidate;
  }
  return traded;
}

export function unadjustVolume(adjusted: number, factor: number): number {
  return factor === 1 ? adjusted : Math.round(adjusted / factor);
}
