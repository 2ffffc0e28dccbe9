import fc from 'fast-check';
import { expect, test } from 'vitest';
import { adjust as adjustColumns, tidy } from '../../src/market/adjust.js';
import { factorsOf, withFactors } from '../../src/market/events/factors.js';
import { PriceSteps } from '../../src/market/events/price-steps.js';
import { toColumns, toObjects } from '../support/bars.js';

const adjust = (bars, factors) => toObjects(adjustColumns(toColumns(bars), factors));

const bar = (date: string, close: number) => ({
  date,
  time: null,
  open: close,
  high: close,
  low: close,
  close,
  volume: 10,
  source: 'a',
});
const event = (kind: 'split' | 'dividend' | 'spin_off', exDate: string, value: number) => ({
  kind,
  exDate,
  value,
  currency: null,
  source: 'a',
});

function adjusted(bars: ReturnType<typeof bar>[], events: ReturnType<typeof event>[], by: 'split' | 'all') {
  return adjust(
    bars,
    factorsOf(withFactors(events, new PriceSteps(bars), { currency: 'USD', calendar: 'XNYS' }), by),
  );
}

test('a split restates the days before it, and not its own', () => {
  expect(
    adjusted([bar('2024-01-08', 400), bar('2024-01-09', 101)], [event('split', '2024-01-09', 4)], 'split'),
  ).toMatchObject([
    { close: 100, volume: 40 },
    { close: 101, volume: 10 },
  ]);
  expect(adjusted([bar('2025-08-29', 1.98)], [event('split', '2025-09-02', 0.1)], 'split')).toMatchObject([
    { close: 19.8, volume: 1 },
  ]);
});

test('a dividend on the day of a split is set against the close in new shares', () => {
  const events = [event('split', '2024-01-09', 4), event('dividend', '2024-01-09', 1)];
  expect(adjusted([bar('2024-01-08', 400)], events, 'all')).toMatchObject([{ close: 99, volume: 40 }]);
  expect(adjusted([bar('2024-01-08', 400)], events, 'split')).toMatchObject([{ close: 100 }]);
});

test.each(['split', 'all'] as const)('a spin-off scales earlier prices under %s, and never volume', (by) => {
  expect(adjusted([bar('2024-01-08', 100)], [event('spin_off', '2024-01-09', 1.25)], by)).toMatchObject([
    { close: 80, volume: 10 },
  ]);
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

test('every price is tidied as it would be alone, also beside a power of ten', () => {
  const nearPower = fc
    .tuple(
      fc.integer({ min: -12, max: 15 }),
      fc.constantFrom(0, 1e-16, 1e-13, 1e-9, 2e-9, 0.3),
      fc.constantFrom(1, -1),
    )
    .map(([power, offset, sign]) => 10 ** power * (1 + sign * offset));
  const price = fc.oneof(
    nearPower,
    fc.double({ min: 0, max: 1e4, noNaN: true }),
    fc.integer({ min: 900, max: 1100 }),
  );
  fc.assert(
    fc.property(
      fc.array(price, { size: 'medium' }),
      fc.constantFrom(1, 0.1, 1 / 3, 10, 0.9937),
      (closes, factor) => {
        const bars = closes.map((close) => bar('2024-01-02', close));
        expect(
          adjust(bars, [{ exDate: '2024-01-03', price: factor, volume: 2 }]).map(({ close }) => close),
        ).toEqual(closes.map((close) => tidy(close * factor)));
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});
