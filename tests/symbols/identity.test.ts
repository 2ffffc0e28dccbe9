import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addDays } from '../../src/market/dates.js';
import { ALL_TIME } from '../../src/market/ranges.js';
import type { Provider } from '../../src/providers/provider.js';
import type { Listing, Rename, TickerHistory } from '../../src/providers/reference.js';
import { sourceId } from '../../src/store/sources/sources.js';
import { readEntries } from '../../src/store/symbols/registry.js';
import { claimFromHistory, claimsFromListings } from '../../src/symbols/claims.js';
import { Lookups } from '../../src/symbols/lookups.js';
import { Registry } from '../../src/symbols/registry.js';
import { registerSymbols, requireSymbol } from '../../src/symbols/resolve.js';
import { describeTickers } from '../../src/symbols/search.js';
import { ListingSync } from '../../src/symbols/sync-listings.js';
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
      const { found } = await registerSymbols(app.database, assumed.map(name));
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
      // An instrument made for a ticker stays with that ticker, and never follows an earlier holder away.
      for (const { id, symbol } of found)
        expect((await requireSymbol(app.database.db, `id:${id}`)).symbol).toBe(symbol);
    }),
    { seed: 4, numRuns: 10 },
  );
});

describe('a ticker that is both inactive and active', () => {
  const holders = (old: Partial<Listing>, current: Partial<Listing>) =>
    claimsFromListings('polygon', [
      { ticker: 'X', state: 'inactive', lastDay: '2015-06-01', ...old },
      { ticker: 'X', state: 'active', ...current },
    ]).length;

  test('is two securities if their FIGIs differ, but for a fund that keeps its name', () => {
    const [old, current] = [
      { cik: '1', figi: 'F', name: 'Gold' },
      { cik: '1', figi: 'G', name: 'Oil' },
    ];
    expect(holders({ ...old, type: 'stock' }, { ...current, type: 'stock', name: 'Gold' })).toBe(2);
    expect(holders(old, { ...current, type: 'etf' })).toBe(2);
    expect(holders(old, { ...current, type: 'etf', name: 'Gold' })).toBe(1);
  });

  test('is not given a holder for the days between two reports of one delisting', () => {
    expect(holders({ cik: '1' }, { state: 'inactive', lastDay: '2015-06-03' })).toBe(1);
  });

  test('is one security if only the spelling of its name differs', () => {
    expect(holders({ name: 'ACME INC' }, { name: 'Acme, Inc.' })).toBe(1);
  });
});

test('a ticker that was borrowed for some weeks after a reverse split does not cut off the years before', () => {
  const claims = claimsFromListings('polygon', [
    { ticker: 'ABCD', state: 'active', figi: 'F' },
    { ticker: 'ABCDD', state: 'inactive', lastDay: '2019-06-03', figi: 'F' },
  ]);
  expect(claims[0]?.spans).toEqual([{ ticker: 'ABCD', ...ALL_TIME }]);
});

test('lists and events as untidy as the real ones', async () => {
  const barkeep = await startBarkeep({ worker: false, now: '2025-10-14T21:00Z' });
  const { app, now } = barkeep;
  const call = { signal: new AbortController().signal, urgent: false, onRequest: () => {} };
  const events: Record<string, TickerHistory['tickers']> = {};
  const source = (listings: Listing[], renames: Rename[] = []) =>
    ({
      name: 'polygon',
      carries: () => true,
      reference: {
        listings: async () => listings,
        renames: async () => renames,
        history: async ({ figi = '' }) => events[figi] && { figi, tickers: events[figi] },
      },
    }) as unknown as Provider;
  async function sync(listings: Listing[], renames: Rename[] = []) {
    const registry = new Registry(app.database, now);
    await new ListingSync(app.database, registry, source(listings, renames), call, now()).run(true);
    return registry.changes;
  }
  const entries = (...tickers: string[]) => readEntries(app.database.db, { tickers });
  const told = async (...tickers: string[]) => (await entries(...tickers)).map(describeTickers);
  const active = (ticker: string, cik: string, figi?: string): Listing => ({
    ticker,
    state: 'active',
    type: 'stock',
    cik,
    figi,
  });
  const renamed = (old: string, ticker: string, from = '2025-10-15') => [
    { ticker: old, from: '2003-09-10' },
    { ticker, from },
  ];

  await sync([
    active('GOOG', '1', 'CLASS-A'),
    active('SWA', '2', 'SWAP-1'),
    active('SWB', '2', 'SWAP-2'),
    active('KIN', '3'),
    active('NEW', '4', 'STALE'),
    active('LIVE', '5', 'LIVE'),
  ]);
  barkeep.setClock('2025-10-15T21:00Z');

  events['CLASS-A'] = renamed('GOOG', 'GOOGL');
  await sync([active('GOOG', '1', 'CLASS-C'), active('GOOGL', '1', 'CLASS-A')]);
  expect
    .soft(await told('GOOG'), 'a new share class takes over the ticker')
    .toEqual(['GOOG until 2025-10-14, GOOGL from 2025-10-15', 'GOOG from 2025-10-15']);

  events['SWAP-1'] = renamed('SWA', 'SWB', '2025-10-14');
  events['SWAP-2'] = renamed('SWB', 'SWA', '2025-10-14');
  await sync([active('SWB', '2', 'SWAP-1'), active('SWA', '2', 'SWAP-2')]);
  expect
    .soft(await told('SWA'), 'two share classes swap tickers, and the list is a day late')
    .toEqual(['SWA until 2025-10-13, SWB from 2025-10-14', 'SWB until 2025-10-13, SWA from 2025-10-14']);

  await sync([active('KINA', '3'), active('KINB', '3')]);
  expect.soft(await told('KIN', 'KINA', 'KINB'), 'two heirs and no FIGI').toEqual(['KIN', 'KINA', 'KINB']);

  events.STALE = [{ ticker: 'OLD', from: '2012-05-18' }];
  const lookups = new Lookups(app.database, new Registry(app.database, now), [source([])], call, now());
  for (const { id } of await entries('NEW')) await lookups.history(id);
  expect.soft(await told('NEW', 'OLD'), 'events that lack the latest rename').toEqual(['NEW']);

  await barkeep.sql(`
    insert into series (instrument_id, source_id, dataset, first_bar, last_bar)
    select id, ${await sourceId(app.database.db, 'polygon')}, '1d', '2025-10-14', '2025-10-14' from instruments where symbol = 'LIVE'`);
  await sync([{ ...active('LIVE', '5', 'LIVE'), state: 'inactive', lastDay: '2010-01-04' }]);
  expect.soft(await told('LIVE'), 'an old inactive row, while the active one is missing').toEqual(['LIVE']);

  const chain: Listing[] = [
    { ...active('ONE', '6', 'CHAIN'), state: 'inactive', lastDay: '2018-01-02' },
    active('THREE', '6', 'CHAIN'),
  ];
  await sync(chain, [{ from: 'TWO', to: 'THREE', date: '2021-03-01' }]);
  const settled = await entries('THREE');
  expect
    .soft(settled.map(describeTickers))
    .toEqual(['ONE until 2018-01-02, TWO from 2018-01-03 until 2021-02-28, THREE from 2021-03-01']);
  await sync(chain);
  expect.soft(await entries('THREE'), 'a rename that only the other source knows').toEqual(settled);

  const lent: Listing[] = [
    { ...active('LENT', '8', 'LENDER'), state: 'inactive', lastDay: '2015-01-05' },
    { ...active('LENT', '9', 'BORROWER'), state: 'inactive', lastDay: '2020-01-06' },
    active('LENT', '8', 'LENDER'),
  ];
  for (const time of ['first', 'second']) {
    await sync(lent);
    expect
      .soft(await told('LENT'), `a ticker that came back, the ${time} time`)
      .toEqual(['LENT until 2015-01-05, LENT from 2020-01-07', 'LENT from 2015-01-06 until 2020-01-06']);
  }

  await sync([
    active('BUST', '10', 'WIPED-OUT'),
    active('TYPO', '11', 'MISTAKEN'),
    active('MUTE', '12', 'MUTE-1'),
  ]);
  barkeep.setClock('2025-10-30T21:00Z');
  events.FRESH = [{ ticker: 'BUST', from: '2025-10-28' }];
  events.MEANT = [{ ticker: 'TYPO', from: '2012-05-18' }];
  await sync([active('BUST', '10', 'FRESH'), active('TYPO', '11', 'MEANT'), active('MUTE', '12', 'MUTE-2')]);
  expect
    .soft(await told('BUST'), 'a new FIGI whose events begin anew')
    .toEqual(['BUST until 2025-10-27', 'BUST from 2025-10-28']);
  expect
    .soft(await told('MUTE'), 'a new FIGI without events')
    .toEqual(['MUTE until 2025-10-15', 'MUTE from 2025-10-16']);
  expect
    .soft(await entries('TYPO'), 'a FIGI that the list corrects')
    .toMatchObject([{ facts: { figi: 'MEANT' } }]);

  await sync([{ ...active('ODD', '7'), name: 'A\0B \\u0000' }]);
  expect((await entries('ODD'))[0]?.facts.name).toBe('AB \\u0000');
});
