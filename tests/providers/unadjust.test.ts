import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unadjustPrice, unadjustVolume } from '../../src/providers/yahoo/unadjust.js';

const RUNS = { seed: 7, numRuns: 20_000 };
const factors = fc.constantFrom(1, 1.05, 1.5, 2, 3, 4, 15, 28, 40, 224, 0.5, 0.1, 0.05);
const asYahoo = (price: number, factor: number): number => Math.fround(Number((price / factor).toFixed(6)));

test.each([
  [75.0875015258789, 4, 300.35],
  [19.799999237060547, 0.1, 1.98],
  [0.1925, 4, 0.77],
  [Math.fround(0.0000123), 1, 0.0000123],
  [Math.fround(0.0001), 1, 0.0001],
  [242_695_152, 1, 242_695_152],
])('%d times %d reads %d', (adjusted, factor, traded) => {
  expect(unadjustPrice(adjusted, factor)).toBe(traded);
});

test('a price in cents up to $20,000 comes back exactly', () => {
  const property = fc.property(fc.integer({ min: 1, max: 2_000_000 }), factors, (cents, factor) => {
    expect(unadjustPrice(asYahoo(cents / 100, factor), factor)).toBe(cents / 100);
  });
  fc.assert(property, RUNS);
});

test('rounding never moves a price by more than the noise, nor changes the order of two', () => {
  const price = fc.integer({ min: 100, max: 1e9 }).map((units) => units / 1e4);
  const property = fc.property(price, fc.integer({ min: 0, max: 9 }), factors, (low, gap, factor) => {
    const adjusted = asYahoo(low, factor);
    const traded = unadjustPrice(adjusted, factor);
    expect(Math.abs(traded - adjusted * factor)).toBeLessThanOrEqual(factor * 0.51e-6 + low * 2 ** -23);
    expect(unadjustPrice(asYahoo(low + gap / 1e4, factor), factor)).toBeGreaterThanOrEqual(traded);
  });
  fc.assert(property, RUNS);
});

test('volume goes back to whole old shares, and is left alone without a split', () => {
  expect([unadjustVolume(135_480_400, 4), unadjustVolume(123, 0.1), unadjustVolume(1234.56, 1)]).toEqual([
    33_870_100, 1230, 1234.56,
  ]);
});
