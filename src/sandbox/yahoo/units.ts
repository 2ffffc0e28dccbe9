/** Yahoo counts time in whole seconds. */
export function seconds(time: number): number {
  return Math.floor(time / 1000);
}
