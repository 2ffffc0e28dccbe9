import { BarCursor, type Bars } from '../bar-columns.js';
import type { IsoDate } from '../dates.js';
import {
  atr,
  ema,
  type Formula,
  macd,
  type RunningFormula,
  relativeVolume,
  returns,
  rollingVwap,
  rsi,
  sessionVwap,
  sma,
} from './formulas.js';

export const MAX_PERIOD = 1000;

export type Indicator = Formula & { readonly columns: readonly string[] };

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
  ['vendor-vwap', (extra) => (extra ? undefined : { warmUp: 0, field: 'vwap' })],
  ['trades', (extra) => (extra ? undefined : { warmUp: 0, field: 'trades' })],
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

type HasGap = (earlier: IsoDate, later: IsoDate) => boolean;
type Calculate = (bars: Bars) => Float64Array[];

/** Takes one instrument's bars in order, and gives a column for each value of the formulas. NaN stands for none. */
export function calculator(formulas: readonly Formula[], hasGap: HasGap): Calculate {
  const each = formulas.map(
    (formula): Calculate =>
      'field' in formula
        ? (bars) => [bars[formula.field].subarray(0, bars.length)]
        : running(formula, hasGap),
  );
  return (bars) => each.flatMap((calculate) => calculate(bars));
}

function running(formula: RunningFormula, hasGap: HasGap): Calculate {
  const next = formula.start();
  let previous: BarCursor | undefined;
  return (bars) => {
    const columns: Float64Array[] = [];
    const bar = new BarCursor(bars);
    const step = {
      bar,
      previous,
      get afterGap(): boolean {
        return previous !== undefined && hasGap(previous.date, bar.date);
      },
    };
    for (; bar.row < bars.length; bar.row++) {
      let position = 0;
      for (const value of next(step)) {
        const column = columns[position] ?? new Float64Array(bars.length);
        columns[position++] = column;
        column[bar.row] = value ?? Number.NaN;
      }
      previous ??= new BarCursor(bars);
      previous.bars = bars;
      previous.row = bar.row;
      step.previous = previous;
    }
    return columns;
  };
}
