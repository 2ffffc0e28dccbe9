import type { Bar } from '../bar.js';
import type { Column } from '../bar-columns.js';
import { mean, movingAverage, ratio, settling, smoothed, trailing, type Value } from './rolling.js';

/** Only lent: a formula copies the numbers that it keeps. */
export interface Step {
  readonly bar: Bar;
  readonly previous: Bar | undefined;
  /** Whether a session, a week or a month that should have a bar lies between the two. */
  readonly afterGap: boolean;
}

/** It is shown one bar at a time, so it cannot look ahead. Seeds are those of TA-Lib. */
export interface RunningFormula {
  /** How many earlier bars decide a value. */
  readonly warmUp: number;
  start(): (step: Step) => Value[];
}

/** It only repeats a column of the bars, and so is as sound on traded prices as on adjusted ones. */
export interface BarField {
  readonly warmUp: number;
  readonly field: Column;
}

export type Formula = RunningFormula | BarField;

export function sma(length: number): Formula {
  return ofCloses(length - 1, () => movingAverage(length));
}

export function ema(length: number): Formula {
  return ofCloses(settling(length), () => smoothed(length));
}

function ofCloses(warmUp: number, begin: () => (close: number) => Value): Formula {
  return {
    warmUp,
    start() {
      const next = begin();
      return ({ bar }) => [next(bar.close)];
    },
  };
}

export function rsi(length: number): Formula {
  return {
    warmUp: settling(length, 1 / length),
    start() {
      const [gains, moves] = [smoothed(length, 1 / length), smoothed(length, 1 / length)];
      return ({ bar, previous }) => {
        if (!previous) return [null];
        const change = bar.close - previous.close;
        return [ratio(100 * (gains(Math.max(change, 0)) ?? 0), moves(Math.abs(change)))];
      };
    },
  };
}

export function macd(fast: number, slow: number, signal: number): Formula {
  return {
    warmUp: settling(slow) + settling(signal),
    start() {
      const [fastAverage, slowAverage, signalAverage] = [smoothed(fast), smoothed(slow), smoothed(signal)];
      let seen = 0;
      return ({ bar: { close } }) => {
        // The fast average starts late, so that both have their first value on the same bar.
        const [short, long] = [++seen > slow - fast ? fastAverage(close) : null, slowAverage(close)];
        if (short === null || long === null) return [null, null, null];
        const line = short - long;
        const trigger = signalAverage(line);
        return trigger === null ? [null, null, null] : [line, trigger, line - trigger];
      };
    },
  };
}

export function atr(length: number): Formula {
  return {
    warmUp: settling(length, 1 / length),
    start() {
      const average = smoothed(length, 1 / length);
      return ({ bar: { high, low }, previous }) => [
        previous ? average(Math.max(high, previous.close) - Math.min(low, previous.close)) : null,
      ];
    },
  };
}

/** No trades are stored, so all of a bar's volume is put at its typical price. */
function turnover({ high, low, close, volume }: Bar): number {
  return ((high + low + close) / 3) * volume;
}

export function sessionVwap(): Formula {
  return {
    warmUp: 0,
    start() {
      let [money, shares] = [0, 0];
      return ({ bar, previous }) => {
        if (bar.date !== previous?.date) [money, shares] = [0, 0];
        money += turnover(bar);
        shares += bar.volume;
        return [ratio(money, shares)];
      };
    },
  };
}

export function rollingVwap(length: number): Formula {
  return {
    warmUp: length - 1,
    start() {
      const [money, shares] = [movingAverage(length), movingAverage(length)];
      return ({ bar }) => [ratio(money(turnover(bar)) ?? 0, shares(bar.volume))];
    },
  };
}

export function simpleReturn({ bar, previous, afterGap }: Step): Value {
  return previous && !afterGap ? bar.close / previous.close - 1 : null;
}

export function returns(): Formula {
  return { warmUp: 1, start: () => (step) => [simpleReturn(step)] };
}

export function relativeVolume(length: number): Formula {
  return {
    warmUp: length,
    start() {
      const window = trailing<number>(length);
      return ({ bar, previous }) => {
        const earlier = previous && window(previous.volume);
        return [earlier ? ratio(bar.volume, mean(earlier)) : null];
      };
    },
  };
}
