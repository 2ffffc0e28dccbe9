import { expect, test } from 'vitest';
import type { AlpacaApi } from '../../src/providers/alpaca/api.js';
import { AlpacaReference } from '../../src/providers/alpaca/reference.js';
import type { PolygonApi } from '../../src/providers/polygon/api.js';
import { PolygonReference } from '../../src/providers/polygon/reference.js';
import { readEntries } from '../../src/store/symbols/registry.js';
import { claimFromHistory, claimsFromListings } from '../../src/symbols/claims.js';
import { Registry } from '../../src/symbols/registry.js';
import { describeTickers } from '../../src/symbols/search.js';
import { startBarkeep } from '../support/barkeep.js';
import { readJson } from './data.js';

const call = { signal: new AbortController().signal, urgent: false, onRequest: () => {} };

test("Alpaca's assets each get one instrument, and reading them again writes nothing", async () => {
  const { app, now, fingerprint } = await startBarkeep({ worker: false });
  const { body } = readJson<{ body: unknown }>('alpaca/recorded/assets-active.json');
  const api = { page: async () => body } as unknown as AlpacaApi;
  const listings = await new AlpacaReference(api, now).list('active', call);
  const registry = new Registry(app.database, now);
  await registry.applyAll(claimsFromListings('alpaca', listings), call.signal);
  expect(await readEntries(app.database.db, 'all')).toHaveLength(7336);

  const before = await fingerprint();
  await registry.applyAll(claimsFromListings('alpaca', listings), call.signal);
  expect(await fingerprint()).toEqual(before);
});

test("META's event of a Saturday yields to the list, and the FB of before 2003 stays another company", async () => {
  const { app, now } = await startBarkeep({ worker: false });
  const api = {
    page: async () => readJson('polygon/sdk-mocks/ticker-events-META.json'),
  } as unknown as PolygonApi;
  const history = await new PolygonReference(api, now).history({ ticker: 'META' }, call);
  const figi = 'BBG000MM2P62';
  const listed = claimsFromListings('polygon', [
    { ticker: 'FB', state: 'inactive', lastDay: '2003-03-28' },
    { ticker: 'FB', state: 'inactive', lastDay: '2022-06-08', figi },
    { ticker: 'META', state: 'active', figi },
  ]);
  const registry = new Registry(app.database, now);
  await registry.applyAll(listed, call.signal);
  await registry.apply(claimFromHistory('polygon', history ?? { tickers: [] }));
  expect((await readEntries(app.database.db, { tickers: ['FB'] })).map(describeTickers)).toEqual([
    'FB from 2012-05-18 until 2022-06-08, META from 2022-06-09',
    'FB until 2003-03-28',
  ]);
});
