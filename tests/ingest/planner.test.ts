import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Job } from '../../src/ingest/contract.js';
import { horizonsOf } from '../../src/ingest/plan/horizon.js';
import { Planner } from '../../src/ingest/plan/planner.js';
import { createCalendars } from '../../src/market/calendar.js';
import { ALL_TIME, day, includes, union } from '../../src/market/ranges.js';
import type { Guard } from '../../src/providers/guard/index.js';
import { configureProviders } from '../../src/providers/registry.js';
import { imagineInstruments } from '../../src/symbols/resolve.js';

const calendars = createCalendars();
const range = { from: '2024-01-22', to: '2024-02-16' };
const SESSIONS = calendars.XNYS.sessions(range);
const horizons = horizonsOf(
  { type: 'backfill', timeframe: '1d', range, startedAt: Date.parse('2025-01-01') } as Job,
  calendars,
);
const { setups } = configureProviders({ POLYGON_API_KEY: 'k', ALPACA_API_KEY: 'k', ALPACA_SECRET_KEY: 's' });
// Planning makes no request, so it needs no guard.
const providers = await Promise.all(setups.map((setup) => setup.create({} as Guard)));

function targetsMissing(gaps: string[][]) {
  return imagineInstruments(gaps.map((_, position) => `T${position}`)).map((instrument, position) => ({
    instrument,
    span: { ticker: instrument.symbol, ...ALL_TIME },
    missing: union((gaps[position] ?? []).map(day)),
  }));
}

test.each(providers.map((provider) => [provider.name, provider] as const))(
  'a plan for %s asks for every missing day, in no more requests than symbols or, where it can, sessions',
  (_, provider) => {
    const gaps = fc.array(fc.subarray(SESSIONS, { minLength: 1 }), {
      minLength: 1,
      maxLength: 40,
      size: 'max',
    });
    fc.assert(
      fc.property(gaps, (missing) => {
        const targets = targetsMissing(missing);
        const batches = new Planner(provider, horizons, 5).bars(targets, '1d');
        for (const [position, { instrument }] of targets.entries()) {
          const asked = batches
            .filter(({ scope }) => scope === 'market' || scope.includes(instrument.id))
            .flatMap(({ queries }) => queries)
            .filter(({ tickers }) => tickers === 'market' || tickers.includes(instrument.symbol))
            .map((query) => query.range);
          expect(missing[position]?.filter((date) => !includes(asked, date))).toEqual([]);
        }
        const requests = batches
          .flatMap(({ queries }) => queries)
          .reduce((sum, query) => sum + query.requests, 0);
        const limit =
          provider.name === 'yahoo' ? targets.length : Math.min(targets.length, new Set(missing.flat()).size);
        expect(requests).toBeLessThanOrEqual(limit);
      }),
      { seed: 3, numRuns: 60 },
    );
  },
);

test('years of minute bars are cut into batches that fit in memory, with no session lost', () => {
  const years = { from: '2020-01-02', to: '2023-12-29' };
  const targets = targetsMissing([[], []]).map((target) => ({ ...target, missing: [years] }));
  for (const provider of providers) {
    const batches = new Planner(provider, horizons, 25).bars(targets, '1m');
    const rows = batches.map(({ queries }) => queries.reduce((sum, query) => sum + query.rows, 0));
    expect(Math.max(...rows)).toBeLessThanOrEqual(250_000);
    expect(rows.reduce((a, b) => a + b)).toBe(2 * 960 * calendars.XNYS.sessions(years).length);
  }
});
