import { expect, test } from 'vitest';
import { action, check, DAY, edit, quiet, times, YEAR } from './made-up.js';

const fromDay = (factor: number, volume = 1) => edit(quiet(), times(factor, volume), DAY, YEAR.to);

test.each([
  ['open', { open: 80 }],
  ['high', { high: 80 }],
  ['low', { low: 30 }],
  ['close', { close: 30, low: 30 }],
])('a stray %s is one bad tick, on the newest bar too', (field, prices) => {
  for (const date of [DAY, YEAR.to]) {
    expect(check([edit(quiet(), () => prices, date)])).toMatchObject([
      { check: 'bad_tick', from: date, to: date, evidence: { field } },
    ]);
  }
});

test('a plunge is real with heavy trading, or when the market plunged too', () => {
  expect(check([edit(quiet(), () => ({ low: 35, volume: 8e6 }))])).toEqual([]);
  const market = [{ calendar: 'XNYS' as const, date: DAY, dip: 0.07, peak: 0.01, range: 0.1 }];
  expect(check([edit(quiet(), () => ({ low: 35 }))], {}, market)).toEqual([]);
  expect(check([edit(quiet(), () => ({ low: 5 }))], {}, market)).toMatchObject([{ severity: 'critical' }]);
});

test.each([
  [1.003, 'info'],
  [1.03, 'warning'],
])('an open at %f times the high is graded %s', (factor, severity) => {
  expect(check([edit(quiet(), ({ high }) => ({ open: high * factor }))])).toMatchObject([
    { check: 'outside_range', severity },
  ]);
});

test('displaced bars are one fault', () => {
  expect(check([edit(quiet(), times(0.01), DAY, '2024-06-20')])).toMatchObject([
    { check: 'unit_error', from: DAY, to: '2024-06-20' },
  ]);
  expect(check([edit(quiet(), times(1.3))])).toMatchObject([{ check: 'bad_tick', from: DAY, to: DAY }]);
});

test('a split must be both on record and in the prices, on the same day', () => {
  const actions = [action('split', 4)];
  expect(check([fromDay(0.25, 4)], { actions })).toEqual([]);
  expect(check([fromDay(0.25, 4)])).toMatchObject([{ check: 'unrecorded_split', to: DAY }]);
  expect(check([fromDay(10, 0.1)])).toMatchObject([{ check: 'unrecorded_split', to: DAY }]);
  expect(check([quiet()], { actions })).toMatchObject([{ check: 'split_not_in_prices', to: DAY }]);
  expect(check([fromDay(0.5, 2)], { actions })).toMatchObject([{ check: 'split_not_in_prices', to: DAY }]);
  expect(check([fromDay(0.25, 4)], { actions: [action('split', 4, '2024-06-14')] })).toMatchObject([
    { check: 'split_not_in_prices', from: DAY, to: '2024-06-13' },
  ]);
});

test('a fall by a fifth is a split of 5:4 only on quiet trading', () => {
  expect(check([fromDay(0.8, 1.25)])).toMatchObject([{ check: 'unrecorded_split', to: DAY }]);
  expect(check([fromDay(0.8, 2)])).toEqual([]);
});

test('real triplings and crashes, sub-cent ticks and funds without volume raise nothing', () => {
  expect(check([fromDay(3, 40)])).toEqual([]);
  expect(check([fromDay(0.5, 15)])).toEqual([]);
  const flat = (price: number) => ({ open: price, high: price, low: price, close: price });
  expect(check([quiet().map((bar, at) => ({ ...bar, ...flat(at % 9 ? 0.0001 : 0.0002) }))])).toEqual([]);
  expect(check([quiet().map((bar) => ({ ...bar, ...flat(1), volume: 0 }))])).toEqual([]);
});

test('a dividend is judged by the fall in price and by its peers', () => {
  const actions = [action('dividend', 15)];
  expect(check([fromDay(0.7)], { actions })).toEqual([]);
  expect(check([quiet()], { actions })).toMatchObject([{ check: 'implausible_dividend', from: DAY }]);
  const tiny = { actions: [action('dividend', 0.5, '2024-03-12'), action('dividend', 0.04)] };
  expect(check([quiet()], tiny)).toEqual([]);
  const hundredth = { actions: [action('dividend', 4, '2023-06-12'), action('dividend', 0.04)] };
  expect(check([fromDay(0.92)], hundredth)).toMatchObject([{ check: 'implausible_dividend' }]);
});

test('two like dividends in a week are a duplicate, unless it pays weekly', () => {
  const paid = (...days: string[]) => ({
    actions: days.map((date) => action('dividend', 0.2, `2024-${date}`)),
  });
  expect(check([quiet()], paid('06-12', '06-13'))).toMatchObject([{ check: 'duplicate_dividend' }]);
  expect(check([quiet()], paid('06-04', '06-11', '06-18', '06-25', '07-02'))).toEqual([]);
});

test.each([
  ['frozen_price', { open: 50, high: 50, low: 50, close: 50 }, '2024-06-21'],
  ['zero_volume', { volume: 0 }, '2024-06-21'],
  ['volume_spike', { volume: 1e8 }, DAY],
])('%s is reported over its days', (name, values, to) => {
  expect(check([edit(quiet(), () => values, DAY, to)])).toMatchObject([
    { check: name, severity: 'warning', from: DAY, to },
  ]);
});
