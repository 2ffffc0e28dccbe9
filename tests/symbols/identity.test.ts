import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addDays } from '../../src/market/dates.js';
import { ALL_TIME } from '../../src/market/ranges.js';
import { readEntries } from '../../src/store/registry.js';
import { claimFromHistory, claimsFromListings } from '../../src/symbols/claims.js';
import { Registry } from '../../src/symbols/registry.js';
import { registerSymbols } from '../../src/symbols/resolve.js';
import { describeTickers } from '../../src/symbols/search.js';
import { startBarkeep } from '../support/barkeep.js';

test('a when-issued ticker, or a second one that trades alongside, is no earlier name of a security', () => {
  const claims = claimsFromListings('polygon', [
    { ticker: 'MMM', state: 'active', figi: 'F' },
    { ticker: 'MMMw', state: 'inactive', lastDay: '2024-04-01', figi: 'F' },
    { ticker: 'MMM.X', state: 'active', figi: 'F' },
    { ticker: 'MMM', state: 'inactive', lastDay: '2010-01-04', figi: 'F' },
  ]);
  expect(claims.filter(({ facts }) => facts.figi)).toMatchObject([
    { spans: [{ ticker: 'MMM', ...ALL_TIME }] },
  ]);
  expect(claims).toHaveLength(3);
});

test('the first event that Polygon has on record is not taken for a listing', () => {
  const claim = claimFromHistory('polygon', { tickers: [{ ticker: 'AAPL', from: '2003-09-10' }] });
  expect(claim).toMatchObject({ facts: {}, spans: [ALL_TIME], exactStart: false });
});

test('in whatever order true histories arrive, and whatever was assumed before, the registry ends up the same', async () => {
  const { app, now } = await startBarkeep({ worker: false });
  // Three securities pass tickers round, and one takes its first ticker back.
  const histories = [
    [
      ['A', 0],
      ['B', 300],
      ['A', 900],
    ],
    [
      ['B', 0],
      ['C', 200],
    ],
    [
      ['C', 0],
      ['D', 100],
      ['A', 400],
      ['E', 800],
    ],
  ] as const;
  let round = 0;
  const orders = fc.shuffledSubarray([0, 1, 2, 0, 1, 2], { minLength: 6 });
  await fc.assert(
    fc.asyncProperty(orders, fc.subarray(['A', 'B', 'C', 'D', 'E']), async (order, assumed) => {
      const name = (ticker: string): string => `${ticker}Q${String.fromCharCode(65 + round)}`;
      round += 1;
      await registerSymbols(app.database, assumed.map(name));
      const claims = histories.map((history, security) =>
        claimFromHistory('polygon', {
          figi: `${round}-${security}`,
          tickers: history.map(([ticker, day]) => ({
            ticker: name(ticker),
            from: addDays('2010-01-01', day),
          })),
        }),
      );
      const registry = new Registry(app.database, now);
      for (const security of order) await registry.apply(claims[security] ?? claims[0]);
      const entries = await readEntries(app.database.db, { tickers: ['A', 'B', 'C', 'D', 'E'].map(name) });
      const known = entries
        .filter(({ facts }) => facts.figi)
        .sort((a, b) => String(a.facts.figi).localeCompare(String(b.facts.figi)));
      expect(known.map(describeTickers)).toEqual(
        claims.map(({ spans }) => describeTickers({ tickers: spans })),
      );
      expect(entries).toHaveLength(3);
    }),
    { seed: 4, numRuns: 20 },
  );
});
