import { PRICES } from './bar.js';
import { type Bars, type Column, firstRowFrom } from './bar-columns.js';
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

const SCALED = [...PRICES, 'vwap', 'volume'] as const;

/** Keeps clear of a power of ten, beside which the logarithm may round either way. */
const MARGIN = 1e-9;

/** As `tidy` would, but the logarithm is taken only where a value leaves the decade of the one before. */
function scale(column: Float64Array, start: number, end: number, factor: number): void {
  let power = 0;
  let low = 0;
  let high = 0;
  for (let row = start; row < end; row++) {
    const value = (column[row] ?? 0) * factor;
    if (value > low && value < high) column[row] = Math.round(value * power) / power;
    else if (!Number.isNaN(value)) {
      column[row] = tidy(value);
      power = powerFor(value) ?? Number.NaN;
      low = (10 ** (DIGITS - 1) / power) * (1 + MARGIN);
      high = (10 ** DIGITS / power) * (1 - MARGIN);
    }
  }
}

/** Oldest first, each multiplied by all that follow it: what the bars back to the factor before are multiplied by. */
export function cumulative(factors: readonly Factor[]): Factor[] {
  let [price, volume] = [1, 1];
  return factors
    .toSorted((a, b) => (a.exDate < b.exDate ? -1 : Number(a.exDate > b.exDate)))
    .reverse()
    .map((factor) => {
      price *= factor.price;
      volume *= factor.volume;
      return { exDate: factor.exDate, price, volume };
    })
    .reverse();
}

/**
 * Restates traded bars, given in ascending order, in the shares that exist after all the factors.
 * @param unread If given, the bars themselves are written over, but for these columns, which hold no data.
 */
export function adjust<Given extends Bars>(
  bars: Given,
  factors: readonly Factor[],
  unread?: ReadonlySet<Column>,
): Given {
  const spans = cumulative(factors).map(({ exDate, price, volume }) => ({
    price,
    volume,
    end: firstRowFrom(bars, dayNumber(exDate)),
  }));
  if (!spans.at(-1)?.end) return bars;
  const hasSplit = factors.some(({ volume }) => volume !== 1);
  const names = SCALED.filter((name) => !unread?.has(name) && (hasSplit || name !== 'volume'));
  const adjusted = unread ? bars : withCopies(bars, names);
  for (const [position, { end, price, volume }] of spans.entries()) {
    if (price === 1 && volume === 1) continue;
    const start = spans[position - 1]?.end ?? 0;
    for (const name of names) {
      if (name !== 'volume') scale(adjusted[name], start, end, price);
      else if (volume !== 1) scale(adjusted.volume, start, end, volume);
    }
  }
  return adjusted;
}

function withCopies<Given extends Bars>(bars: Given, names: readonly Column[]): Given {
  const { length } = bars;
  const memory = new Float64Array(names.length * length);
  const copy = { ...bars };
  for (const [position, name] of names.entries()) {
    memory.set(bars[name].subarray(0, length), position * length);
    Object.assign(copy, { [name]: memory.subarray(position * length, (position + 1) * length) });
  }
  return copy;
}
