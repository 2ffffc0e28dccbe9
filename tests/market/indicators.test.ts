import { expect, test } from 'vitest';
import type { Bar } from '../../src/market/bar.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { addDays } from '../../src/market/dates.js';
import { calculator, type Indicator, parseIndicator } from '../../src/market/indicators/index.js';
import { zScore } from '../../src/market/indicators/rolling.js';
import { skipsPeriod, tradingDays } from '../../src/market/trading-days.js';
import { parseBarQuery } from '../../src/query/bar-query.js';
import { toColumns } from '../support/bars.js';

const barsOf = (closes: number[]): Bar[] =>
  closes.map((close, at) => ({
    date: addDays('2000-01-01', at),
    time: null,
    open: close,
    high: close + 2,
    low: close - 0.5,
    close,
    volume: 100 * (1 + (at % 4)),
  }));

const indicator = (text: string) => parseIndicator(text) as Indicator;
const run = (text: string, bars: Bar[]) => {
  const calculate = calculator([indicator(text)], () => false);
  // In two parts, as a long read comes.
  return [bars.slice(0, 2), bars.slice(2)].flatMap((part) => {
    const columns = calculate(toColumns(part));
    return part.map((_, row) => columns.map((column) => (Number.isNaN(column[row]) ? null : column[row])));
  });
};
const near = (values: (number | null)[]) => values.map((value) => value && expect.closeTo(value, 9));

test.each([
  ['sma:3', [null, null, 11, 38 / 3]],
  ['ema:3', [null, null, 11, 13]],
  ['rsi:2', [null, null, 200 / 3, 100 * (2.5 / 2.75)]],
  ['atr:2', [null, null, 3.25, 4.625]],
  ['vwap', [10.5, 12.5, 11.5, 15.5]],
  ['vwap:2', [null, 35.5 / 3, 11.9, 96.5 / 7]],
  ['return', [null, 0.2, -1 / 12, 4 / 11]],
  ['relative-volume:2', [null, null, 2, 1.6]],
])('%s has the values worked out from its definition', (text, expected) => {
  expect(run(text, barsOf([10, 12, 11, 15])).flat()).toEqual(near(expected));
});

test('macd gives its line, signal and histogram from the same bar on', () => {
  expect(run('macd:2:3:2', barsOf([10, 12, 11, 15])).slice(2)).toEqual([
    [null, null, null],
    near([5 / 6, 2 / 3, 1 / 6]),
  ]);
});

test.each(['sma:20', 'ema:50', 'rsi:14', 'macd', 'atr:14', 'vwap:9', 'return', 'relative-volume'])(
  '%s after its warm-up is, to the last bit, what the whole history gives',
  (text) => {
    const bars = barsOf(Array.from({ length: 3000 }, (_, at) => 500 - at / 7 + 9 * Math.sin(at * at)));
    const warmed = run(text, bars.slice(-50 - indicator(text).warmUp));
    expect(warmed.slice(-50)).toEqual(run(text, bars).slice(-50));
  },
);

test('vwap adds up within a session, and what is undefined is null rather than zero', () => {
  const minutes = barsOf([10, 12, 11]).map((bar, at) => ({
    ...bar,
    date: at < 2 ? '2025-01-02' : '2025-01-03',
  }));
  expect(run('vwap', minutes).flat()).toEqual(near([10.5, 35.5 / 3, 11.5]));
  const idle = barsOf([5, 5, 5]).map((bar) => ({ ...bar, volume: 0 }));
  for (const text of ['vwap', 'rsi:2', 'relative-volume:2']) expect(run(text, idle)[2]).toEqual([null]);
});

test('a z-score goes by the values up to it, and passes over a gap', () => {
  expect([1, 2, 3, null, 7, 7, 7].map(zScore(3))).toEqual(
    near([null, null, 1, null, Math.SQRT1_2, null, null]),
  );
});

test.each([
  ['AAPL', '1d', '2025-01-08', '2025-01-10', false],
  ['AAPL', '1d', '2025-01-10', '2025-01-14', true],
  ['AAPL', '1w', '2025-01-06', '2025-01-14', false],
  ['AAPL', '1mo', '2025-01-02', '2025-03-03', true],
  ['OCDO.L', '1d', '2025-01-10', '2025-01-13', false],
  ['BTC-USD', '1d', '2025-01-10', '2025-01-13', true],
] as const)('%s at %s from %s to %s skips a period: %s', (symbol, interval, from, to, skips) => {
  const trades = tradingDays({ symbol, calendar: symbol === 'AAPL' ? 'XNYS' : 'ANY' }, new NyseCalendar());
  expect(skipsPeriod(trades, interval, from, to)).toBe(skips);
});

test('a list of indicators is read in any case, and a wrong one is named', () => {
  expect(parseBarQuery({ with: ['SMA:20, macd', 'sma:20'] }).with).toEqual(['sma:20', 'macd']);
  for (const text of ['sma:0', 'sma:1001', 'sma:2:3', 'macd:26:12', 'return:5', 'constructor', ''])
    expect(() => parseBarQuery({ with: text })).toThrow(`not "${text}"`);
  expect(() => parseBarQuery({ with: 'rsi', adjust: 'raw' })).toThrow('need adjusted prices');
});
