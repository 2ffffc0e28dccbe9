import { PRICES } from './bar.js';
import { type Bars, firstRowFrom } from './bar-columns.js';
import { dayNumber, type IsoDate } from './dates.js';

export const ADJUSTMENTS = ['raw', 'split', 'all'] as const;

/** As traded, adjusted for splits and spin-offs, or adjusted for dividends too. */
export type Adjustment = (typeof ADJUSTMENTS)[number];

/** How a source's prices were adjusted when they arrived. A file may not tell. */
export type Basis = Adjustment | 'unknown';

export const BASIS_WORDS: Record<Basis, string> = {
  raw: 'as traded',
  split: 'adjusted for splits',
  all: 'adjusted for splits and dividends',
  unknown: 'of unknown basis',
};

/** What bars before `exDate` are multiplied by. */
export interface Factor {
  readonly exDate: IsoDate;
  readonly price: number;
  readonly volume: number;
}

const DIGITS = 13;
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** What brings the digits that are kept before the point. */
function powerFor(value: number): number | undefined {
  return POWERS_OF_TEN[DIGITS - 1 - Math.floor(Math.log10(value))];
}

/** Drops the last digits of a product of doubles, so that 300.35 / 4 reads 75.0875. */
export function tidy(value: number): number {
  // Much quicker than going through text, and as exact while the scale is a power of ten that a double holds.
  const power = powerFor(value);
  return power ? Math.round(value * power) / power : Number(value.toPrecision(DIGITS));
}

const SCALED_AS_PRICES = [...PRICES, 'vwap'] as const;
const SCALED_BY_SPLITS = [...SCALED_AS_PRICES, 'volume'] as const;

/** Keeps clear of a power of ten, beside which the logarithm may round either way. */
const MARGIN = 1e-9;

/** As `tidy` would, but the logarithm is taken only where a value leaves the decade of the one before. */
function scale(from: Float64Array, to: Float64Array, start: number, end: number, factor: number): void {
  let power = 0;
  let low = 0;
  let high = 0;
  for (let row = start; row < end; row++) {
    const value = (from[row] ?? 0) * factor;
    if (value > low && value < high) to[row] = Math.round(value * power) / power;
    else if (!Number.isNaN(from[row])) {
      to[row] = tidy(value);
      power = powerFor(value) ?? Number.NaN;
      low = (10 ** (DIGITS - 1) / power) * (1 + MARGIN);
      high = (10 ** DIGITS / power) * (1 - MARGIN);
    }
  }
}

/** Restates traded bars, given in ascending order, in the shares that exist after all the factors. */
export function adjust<Given extends Bars>(bars: Given, factors: readonly Factor[]): Given {
  const newestFirst = factors
    .toSorted((a, b) => dayNumber(a.exDate) - dayNumber(b.exDate))
    .reverse()
    .map((factor) => ({ ...factor, end: firstRowFrom(bars, dayNumber(factor.exDate)) }));
  if (!newestFirst[0]?.end) return bars;
  const { length } = bars;
  const scaled = factors.some(({ volume }) => volume !== 1) ? SCALED_BY_SPLITS : SCALED_AS_PRICES;
  const memory = new Float64Array(scaled.length * length);
  const adjusted = { ...bars };
  for (const [position, name] of scaled.entries()) {
    memory.set(bars[name].subarray(0, length), position * length);
    Object.assign(adjusted, { [name]: memory.subarray(position * length, (position + 1) * length) });
  }
  let price = 1;
  let volume = 1;
  for (const [position, { end, ...factor }] of newestFirst.entries()) {
    price *= factor.price;
    volume *= factor.volume;
    if (price === 1 && volume === 1) continue;
    const start = newestFirst[position + 1]?.end ?? 0;
    for (const name of SCALED_AS_PRICES) scale(bars[name], adjusted[name], start, end, price);
    if (volume !== 1) scale(bars.volume, adjusted.volume, start, end, volume);
  }
  return adjusted;
}
