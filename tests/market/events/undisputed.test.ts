import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Report } from '../../../src/market/corporate-action.js';
import { addDays } from '../../../src/market/dates.js';
import { accountsOf } from '../../../src/market/events/accounts.js';
import { occasionsOf } from '../../../src/market/events/occasions.js';
import { PriceSteps } from '../../../src/market/events/price-steps.js';
import { settle, weighOutcomes } from '../../../src/market/events/settle.js';
import { undisputedDividend } from '../../../src/market/events/undisputed.js';
import { ALL_TIME } from '../../../src/market/ranges.js';

const SOURCES = ['polygon', 'alpaca', 'yahoo'];
const EX_DATE = '2024-03-20';

const mostly = <Value>(usual: Value, ...others: Value[]) =>
  fc.oneof(
    { arbitrary: fc.constant(usual), weight: 8 },
    { arbitrary: fc.constantFrom(...others), weight: 1 },
  );

const occasion = fc.record({
  cents: fc.integer({ min: 1, max: 260 }),
  /** In hundredths of a percent. A calm price that rises on the day speaks most against a dividend. */
  step: fc.integer({ min: -300, max: 300 }),
  /** The days that have bars. The ex-date is day 20. */
  days: mostly([0, 41], [20, 41], [19, 41], [0, 20], [0, 0]),
  noise: fc.constantFrom(0, 0.001, 0.02),
  priceSource: fc.constantFrom(...SOURCES),
  answered: fc.subarray(SOURCES),
  rows: fc.array(
    fc.record({
      source: fc.constantFrom(...SOURCES),
      kind: mostly<Report['kind']>('dividend', 'split'),
      type: mostly<string | null>('recurring', null, 'special', 'capital_gain'),
      ticker: mostly<string | null>(null, 'OTHER'),
      days: mostly(0, 1, -2),
      times: mostly(1, 1.001, 2),
    }),
    { minLength: 1, maxLength: 3 },
  ),
});

test('a dividend that is not weighed comes out as weighing has it', () => {
  let unweighed = 0;
  fc.assert(
    fc.property(occasion, ({ cents, step, days: stored, noise, priceSource, answered, rows }) => {
      const bars = Array.from({ length: 41 }, (_, at) => {
        const price = 100 * (1 + (at < 20 ? 0 : step / 1e4)) * (1 + noise * Math.sin(at * at));
        return { date: addDays(EX_DATE, at - 20), open: price, close: price, source: priceSource };
      });
      const reports = rows.map(({ days, times, ...row }) => ({
        ...row,
        exDate: addDays(EX_DATE, days),
        value: (times * cents) / 100,
        currency: null,
        related: null,
      })) as Report[];
      const steps = new PriceSteps(bars.slice(...stored));
      for (const each of occasionsOf(reports)) {
        const accounts = accountsOf(each, SOURCES, { tickers: [] }, priceSource);
        const setting = {
          steps,
          reports,
          priceSource,
          answered: new Map(answered.map((source) => [source, [ALL_TIME]])),
          listing: new Set(accounts.map(({ source }) => source)),
        };
        expect(settle(accounts, setting)).toEqual(weighOutcomes(accounts, setting));
        if (undisputedDividend(accounts, steps)) unweighed++;
      }
    }),
    { seed: 8, numRuns: 2000 },
  );
  expect(unweighed).toBeGreaterThan(200);
});
