import fc from 'fast-check';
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

test('an adjusted price is the nearest one of 13 digits, at any size', () => {
  const price = fc.double({ min: 1e-12, max: 1e16, noNaN: true });
  fc.assert(
    fc.property(price, (close) => {
      const bar = { date: '2024-01-02', time: null, open: 1, high: 1, low: 1, close, volume: 0 };
      const [halved] = adjust([bar], [{ exDate: '2024-01-03', price: 0.5, volume: 2 }]);
      expect(halved).toMatchObject({ close: Number(halved?.close.toPrecision(13)), volume: 0 });
      expect(Math.abs(Number(halved?.close) / (close / 2) - 1)).toBeLessThan(5.1e-13);
    }),
    { seed: 13, numRuns: 500 },
  );
});
