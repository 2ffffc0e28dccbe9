import { expect, test } from 'vitest';
import { adjust, dividendFactor, reconcile, splitFactor } from '../../src/market/adjust.js';

const bar = (date: string, close: number) => ({
  date,
  time: null,
  open: close,
  high: close,
  low: close,
  close,
  volume: 10,
});
const split = (exDate: string, value: number, source = 'a') => ({
  kind: 'split' as const,
  exDate,
  value,
  currency: null,
  source,
});
const dividend = (exDate: string, value: number, source = 'a') => ({
  ...split(exDate, value, source),
  kind: 'dividend' as const,
});

test('a split restates the days before it, and not its own', () => {
  const adjusted = adjust(
    [bar('2024-01-08', 400), bar('2024-01-09', 101)],
    [splitFactor(split('2024-01-09', 4))],
  );
  expect(adjusted).toMatchObject([
    { close: 100, volume: 40 },
    { close: 101, volume: 10 },
  ]);
  expect(adjust([bar('2025-08-29', 1.98)], [splitFactor(split('2025-09-02', 0.1))])).toMatchObject([
    { close: 19.8, volume: 1 },
  ]);
});

test('a dividend on the day of a split is set against the close in new shares', () => {
  const factor = dividendFactor(dividend('2024-01-09', 1), { date: '2024-01-08', close: 400 }, [
    split('2024-01-09', 4),
  ]);
  expect(factor).toEqual({ exDate: '2024-01-09', price: 0.99, volume: 1 });
});

test("an event that sources date or size differently applies once, in the first source's version", () => {
  const reports = [
    split('2024-06-10', 10),
    dividend('2024-06-11', 0.01),
    dividend('2024-06-12', 0.02),
    split('2024-06-07', 10, 'b'),
    dividend('2024-06-12', 0.1, 'b'),
    dividend('2024-06-18', 0.03, 'b'),
  ];
  expect(reconcile(reports)).toEqual([reports[0], reports[1], reports[2], reports[5]]);
});
