import type { Bar } from '../bar.js';
import type { IsoDate } from '../dates.js';
import {
  atr,
  ema,
  type Formula,
  macd,
  relativeVolume,
  returns,
  rollingVwap,
  rsi,
  sessionVwap,
  sma,
} from './formulas.js';
import type { Value } from './rolling.js';

export const MAX_PERIOD = 1000;

export interface Indicator extends Formula {
  readonly columns: readonly string[];
}

/** Each gives nothing for periods that it does not take. */
const FORMULAS = new Map<string, (...periods: number[]) => Formula | undefined>([
  ['sma', (length = 20, extra) => (extra ? undefined : sma(length))],
  ['ema', (length = 20, extra) => (extra ? undefined : ema(length))],
  ['rsi', (length = 14, extra) => (extra ? undefined : rsi(length))],
  ['macd', (fast = 12, slow = 26, signal = 9) => (fast < slow ? macd(fast, slow, signal) : undefined)],
  ['atr', (length = 14, extra) => (extra ? undefined : atr(length))],
  ['vwap', (length, extra) => (extra ? undefined : length ? rollingVwap(length) : sessionVwap())],
  ['return', (extra) => (extra ? undefined : returns())],
  ['relative-volume', (length = 20, extra) => (extra ? undefined : relativeVolume(length))],
]);

/** Reads a text such as `sma:20`, whose column is then `sma_20`. */
export function parseIndicator(text: string): Indicator | undefined {
  if (!/^[a-z-]+(:[1-9]\d*){0,3}$/.test(text)) return undefined;
  const [name = '', ...given] = text.split(':');
  const periods = given.map(Number);
  if (periods.some((period) => period < 2 || period > MAX_PERIOD)) return undefined;
  const formula = FORMULAS.get(name)?.(...periods);
  const column = text.replace(/[-:]/g, '_');
  const columns = name === 'macd' ? [column, `${column}_signal`, `${column}_hist`] : [column];
  return formula && { ...formula, columns };
}

/** Takes one instrument's bars in order, and gives each the values of all the formulas. */
export function calculator(
  formulas: readonly Formula[],
  hasGap: (earlier: IsoDate, later: IsoDate) => boolean,
): (bar: Bar) => Value[] {
  const running = formulas.map((formula) => formula.start());
  let previous: Bar | undefined;
  return (bar) => {
    const step = { bar, previous, afterGap: previous !== undefined && hasGap(previous.date, bar.date) };
    previous = bar;
    const values: Value[] = [];
    for (const next of running) values.push(...next(step));
    return values;
  };
}
