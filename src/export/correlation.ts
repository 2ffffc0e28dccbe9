/** Pearson's, over the rows where both have a value. NaN with fewer than three, or if one never moves. */
export function correlate(xs: Float64Array, ys: Float64Array): { value: number; rows: number } {
  // Welford's updates, which lose nothing to large prices that barely move.
  let [rows, meanX, meanY, squaresX, squaresY, products] = [0, 0, 0, 0, 0, 0];
  for (let row = 0; row < xs.length; row++) {
    const dx = (xs[row] ?? Number.NaN) - meanX;
    const dy = (ys[row] ?? Number.NaN) - meanY;
    if (Number.isNaN(dx + dy)) continue;
    const weight = 1 / ++rows;
    meanX += dx * weight;
    meanY += dy * weight;
    squaresX += dx * dx * (1 - weight);
    squaresY += dy * dy * (1 - weight);
    products += dx * dy * (1 - weight);
  }
  const value = rows < 3 ? Number.NaN : products / Math.sqrt(squaresX * squaresY);
  return { value: Math.max(-1, Math.min(1, value)), rows };
}
