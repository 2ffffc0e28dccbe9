import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { needingData } from '../../src/ingest/plan/outstanding.js';
import { detailsOf } from '../../src/query/symbol-details.js';
import { readEntries } from '../../src/store/symbols/registry.js';
import { trackedIds } from '../../src/store/symbols/tracking.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { findInstruments } from '../../src/symbols/search.js';
import type { SyncSummary } from '../../src/symbols/sync-contract.js';
import { type Barkeep, POLYGON_ONLY, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';

const RANGE = { from: '2022-01-03', to: '2022-06-30' };
const ALPACA_ONLY = { POLYGON_API_KEY: '', YAHOO_ENABLED: 'false' };

const sync = (barkeep: Barkeep, input?: object) => barkeep.run<SyncSummary>('symbolSync', input);
const tracking = (symbols: string) => ({ DATA_INGESTION_ACTIVE_SYMBOLS: symbols });

async function barsOn(barkeep: Barkeep, ticker: string, on: string) {
  const { id } = await requireSymbol(barkeep.app.database.db, ticker, on);
  return (await barkeep.bars(`id:${id}`)).map((bar) => ({ ...bar, symbol: ticker }));
}

async function expectMetaContinuous(barkeep: Barkeep, source: string) {
  expect(await barkeep.read('META', { ...RANGE, adjust: 'split' })).toEqual({
    warnings: [],
    bars: [
      ...barkeep.truth('FB', RANGE.from, '2022-06-08', source, 'META'),
      ...barkeep.truth('META', '2022-06-09', RANGE.to, source),
    ],
  });
}

describe('FB becomes META, which a fund had used', () => {
  const fund = (barkeep: Barkeep, source: string) => barkeep.truth('META', RANGE.from, '2022-01-28', source);

  test.each([
    ['polygon', POLYGON_ONLY],
    ['alpaca', ALPACA_ONLY],
  ])('with a backfill first, from %s', async (source, env) => {
    const barkeep = await startBarkeep({ env });
    const handle = await barkeep.start('backfill', { symbols: ['META'], ...RANGE });
    const summary = await handle.result();
    await saveHistory('backfill-rename', handle);
    expect(summary).toMatchObject({
      status: 'complete',
      notes: [expect.stringContaining('FB became META on 2022-06-09')],
    });
    for (const _ of ['before the sync', 'after it']) {
      await expectMetaContinuous(barkeep, source);
      expect((await barsOn(barkeep, 'META', '2022-01-10')).slice(0, 19)).toEqual(fund(barkeep, source));
      expect(await sync(barkeep)).toMatchObject({ status: 'complete' });
    }
    expect((await requireSymbol(barkeep.app.database.db, 'META', '2022-01-10')).symbol).toBe('METV');
    expect(await barkeep.backfill({ symbols: ['META'], ...RANGE })).toMatchObject({ requests: 0 });
  });

  test('with a backfill of four days', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    await barkeep.backfill({ symbols: ['META'], from: '2022-06-07', to: '2022-06-10' });
    expect(await barkeep.bars('META')).toEqual([
      ...barkeep.truth('FB', '2022-06-07', '2022-06-08', 'polygon', 'META'),
      ...barkeep.truth('META', '2022-06-09', '2022-06-10'),
    ]);
  });

  test('after FB was looked up for earlier bars, in vain', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    await barkeep.backfill({ symbols: ['FB'], from: RANGE.from, to: '2022-01-31' });
    await barkeep.sql(`update instruments set history_checked_on = '2025-10-14'`);
    await barkeep.backfill({ symbols: ['FB'], ...RANGE });
    await expectMetaContinuous(barkeep, 'polygon');
  });

  test.each([
    ['polygon', {}],
    ['alpaca', ALPACA_ONLY],
  ])('with the sync first, from %s', async (source, env) => {
    const barkeep = await startBarkeep({ env: { ...env, ...tracking('META') } });
    await sync(barkeep);
    expect(await barkeep.sql('select symbol from symbols where tracked')).toEqual([{ symbol: 'META' }]);
    expect(await barkeep.backfill({ symbols: ['meta'], ...RANGE })).toMatchObject({ status: 'complete' });
    await expectMetaContinuous(barkeep, source);
    await barkeep.backfill({ symbols: ['META'], on: '2022-01-10', ...RANGE });
    expect(await barsOn(barkeep, 'META', '2022-01-10')).toEqual([
      ...fund(barkeep, source),
      ...barkeep.truth('METV', '2022-01-31', RANGE.to, source, 'META'),
    ]);
    expect(await sync(barkeep)).toMatchObject({
      added: 0,
      renamed: [],
      delisted: [],
      relisted: [],
      reused: [],
    });
  });

  test("after whole-market and Yahoo backfills, the sync moves every bar to its owner, and Yahoo's stay", async () => {
    const barkeep = await startBarkeep();
    // Without these, the backfills would part the two themselves.
    const body = { status: 'ERROR', error: 'Bad request' };
    const lift = barkeep.sandbox.inject({ path: /reference\/tickers/, kind: 'status', status: 400, body });
    await barkeep.backfill({ all: true, ...RANGE });
    await barkeep.backfill({ symbols: ['META'], ...RANGE, source: 'yahoo' });
    barkeep.sandbox.market.correct('FB', '2022-03-01', { volume: 5 });
    await barkeep.backfill({ all: true, from: '2022-03-01', to: '2022-03-01', force: true });
    const count = () => barkeep.sql('select count(*) from market_data');
    const before = await count();
    lift();
    expect((await sync(barkeep)).renamed).toContain('FB became META on 2022-06-09');
    await expectMetaContinuous(barkeep, 'polygon');
    expect(await barkeep.bars('META', { source: 'yahoo' })).toHaveLength(124);
    expect(await barkeep.bars('METV', { to: '2022-01-28' })).toEqual(
      barkeep.truth('META', RANGE.from, '2022-01-28', 'polygon', 'METV'),
    );
    expect(await count()).toEqual(before);
    expect(
      await barkeep.sql(
        'select symbol from daily_bar_revisions r join series s on s.id = series_id join instruments i on i.id = instrument_id',
      ),
    ).toEqual([{ symbol: 'META' }]);
  });

  test.each([
    ['its lists', undefined],
    ['a list that has only the new ticker', /active=false/],
  ])('a tracked FB keeps its id and its history as it happens, learned from %s', async (_, hidden) => {
    const barkeep = await startBarkeep({
      now: '2022-06-07T21:00Z',
      env: { ...POLYGON_ONLY, ...tracking('FB') },
    });
    if (hidden) barkeep.sandbox.inject({ path: hidden, kind: 'empty' });
    await sync(barkeep);
    await barkeep.backfill({ from: RANGE.from });
    const { id } = await requireSymbol(barkeep.app.database.db, 'FB');
    barkeep.setClock('2022-06-30T21:00Z');
    await barkeep.eod({ wait: false });
    const handle = await barkeep.start('symbolSync');
    expect(await handle.result()).toMatchObject({
      status: 'complete',
      renamed: ['FB became META on 2022-06-09'],
      delisted: [],
    });
    await saveHistory('symbol-sync', handle);
    await expectMetaContinuous(barkeep, 'polygon');
    expect(await barkeep.sql('select id, symbol, status from symbols where tracked')).toEqual([
      { id, symbol: 'META', status: 'active' },
    ]);
  });

  test('a sync that lands while a batch is fetching does not let it store bars under the old assumption', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    const send = fetch;
    const fetches = vi.spyOn(globalThis, 'fetch').mockImplementationOnce(async (...request) => {
      await sync(barkeep, { symbols: ['META'] });
      return send(...request);
    });
    onTestFinished(() => fetches.mockRestore());
    expect(await barkeep.backfill({ symbols: ['META'], ...RANGE })).toMatchObject({ status: 'complete' });
    expect(String(fetches.mock.calls[0]?.[0])).toContain('aggs/ticker/META');
    await expectMetaContinuous(barkeep, 'polygon');
  });
});

test('a ticker that is reused with no FIGI on either side is two instruments', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  await barkeep.backfill({ all: true, from: '2023-05-11', to: '2023-05-15' });
  await barkeep.backfill({ all: true, from: '2024-05-10', to: '2024-05-14' });
  await sync(barkeep);
  expect(await barkeep.bars('ANEW')).toEqual(barkeep.truth('ANEW', '2024-05-13', '2024-05-14'));
  expect(await barsOn(barkeep, 'ANEW', '2023-01-03')).toEqual(
    barkeep.truth('ANEW', '2023-05-11', '2023-05-12'),
  );
});

describe('delisting', () => {
  const delisted = (barkeep: Barkeep, symbol: string) =>
    barkeep.sql('select delist_date, last_price from delisted_symbols where symbol = $1', symbol);

  test('providers that fail, block or return nothing delist no symbol', async () => {
    const barkeep = await startBarkeep({
      now: '2025-03-10T21:00Z',
      env: tracking('AAPL,GONE,OCDO.L'),
      timing: { probeAfterMs: 1 },
    });
    await sync(barkeep);
    await barkeep.eod();
    const before = await barkeep.sql('select * from delisted_symbols order by symbol, delist_date');
    const notFound = {
      chart: {
        result: null,
        error: { code: 'Not Found', description: 'No data found, symbol may be delisted' },
      },
    };
    const faults = [
      { kind: 'empty' },
      { kind: 'status', status: 503 },
      { kind: 'html' },
      { kind: 'status', status: 404, body: notFound },
    ] as const;
    for (const [position, fault] of [...faults, faults[3]].entries()) {
      barkeep.setClock(`2025-04-0${position + 1}T21:00Z`);
      const lift = barkeep.sandbox.inject(fault);
      expect(await sync(barkeep)).toMatchObject({ status: 'incomplete', delisted: [] });
      lift();
    }
    expect(await barkeep.sql('select * from delisted_symbols order by symbol, delist_date')).toEqual(before);
  });

  test.each([
    ['Polygon', {}, 1],
    ['Alpaca', ALPACA_ONLY, 1],
    ['Yahoo, on two days', YAHOO_ONLY, 2],
  ])('a real one is found at %s, dated, and no longer requested', async (_, env, syncs) => {
    const barkeep = await startBarkeep({
      now: '2025-03-14T21:00Z',
      env: { ...env, ...tracking('AAPL,GONE') },
    });
    await barkeep.backfill({ from: '2025-03-03' });
    for (let day = 1; day <= syncs; day++) {
      expect(await delisted(barkeep, 'GONE')).toEqual([]);
      barkeep.setClock(`2025-04-0${day}T21:00Z`);
      await barkeep.eod({ wait: false });
      await sync(barkeep);
    }
    const truth = barkeep.truth('GONE', '2025-03-03', '2025-03-14');
    expect(await delisted(barkeep, 'GONE')).toEqual([
      { delist_date: '2025-03-14', last_price: truth.at(-1)?.close },
    ]);

    barkeep.setClock('2025-04-08T21:00Z');
    barkeep.takeRequests();
    expect(await barkeep.eod()).toMatchObject({ status: 'complete', notes: [] });
    await sync(barkeep);
    // Only what its holders got is still looked for, along with the other symbols' events.
    const asked = barkeep.takeRequests().filter((path) => path.includes('GONE'));
    expect(asked.filter((path) => !path.includes('corporate-actions?symbols=AAPL'))).toEqual([]);
    expect(await barkeep.bars('GONE')).toHaveLength(truth.length);
  });

  test('a security can come back, and a halted one is suspended', async () => {
    const barkeep = await startBarkeep({ now: '2023-06-01T21:00Z', env: tracking('BACK') });
    await barkeep.backfill({ from: '2023-03-13' });
    await sync(barkeep);
    const [{ id } = {}] = await barkeep.sql(
      `select id from symbols where symbol = 'BACK' and status = 'delisted'`,
    );
    barkeep.setClock('2025-11-20T22:00Z');
    expect(await sync(barkeep)).toMatchObject({ relisted: ['BACK'] });
    expect(await delisted(barkeep, 'BACK')).toEqual([]);
    expect(await barkeep.eod()).toMatchObject({ status: 'complete' });
    expect(await barkeep.bars('BACK')).toEqual(barkeep.truth('BACK', '2023-03-13', '2025-11-20'));
    expect(
      await barkeep.sql(`select id, status from symbols where symbol in ('BACK', 'HALT') order by symbol`),
    ).toMatchObject([{ id, status: 'active' }, { status: 'suspended' }]);
  });
});

test('the registry answers by any identifier, and a steady sync costs only the lists', async () => {
  const barkeep = await startBarkeep({ env: tracking('NVDA,OCDO.L') });
  const { db } = barkeep.app.database;
  await sync(barkeep);
  const { figi, cik } =
    barkeep.sandbox.market.securities.find(({ spans }) => spans[0]?.ticker === 'NVDA') ?? {};
  const [nvda, ocado] = await readEntries(db, { ids: await trackedIds(db) });
  expect(nvda?.facts).toMatchObject({
    figi,
    cik,
    exchange: 'XNAS',
    type: 'stock',
    currency: 'USD',
    marketCap: expect.any(Number),
    sector: expect.any(String),
    listedOn: expect.any(String),
  });
  expect(ocado?.facts).toMatchObject({ exchange: 'XLON', currency: 'GBp' });

  const found = async (text: unknown, on?: string) =>
    (await findInstruments(db, String(text), on)).candidates.map(({ symbol }) => symbol);
  for (const text of [
    nvda?.id,
    `id:${nvda?.id}`,
    'nvda',
    figi,
    cik,
    nvda?.facts.cusip,
    `US${nvda?.facts.cusip}0`,
  ]) {
    expect(await found(text), String(text)).toEqual(['NVDA']);
  }
  expect([
    await found('bac-pl'),
    await found('FB'),
    await found('META', '2021-12-01'),
    await found('nv*'),
  ]).toEqual([['BACpL'], ['META'], ['METV'], ['NVDA']]);
  expect((await found('MET?')).sort()).toEqual(['META', 'METV']);
  await expect(found('NVAD')).rejects.toThrow('Did you mean NVDA');
  await expect(found('Comeback')).rejects.toThrow('BACK (Comeback Airlines Inc.)');
  await expect(found('FB', '2023-01-03')).rejects.toThrow('FB until 2022-06-08, META from 2022-06-09');

  barkeep.sandbox.inject({ provider: 'yahoo', kind: 'status', status: 503 });
  await barkeep.backfill({ symbols: ['NV*', 'OCDO.L'], from: '2024-06-07', to: '2024-06-10' });
  expect(
    await needingData(db, await trackedIds(db), '2024-06-10', ['polygon', 'yahoo'], barkeep.now()),
  ).toMatchObject([{ symbol: 'OCDO.L', lastError: expect.stringContaining('503') }]);
  expect(nvda && (await detailsOf(db, nvda))).toMatchObject({
    actions: expect.arrayContaining([expect.objectContaining({ exDate: '2024-06-10', value: 10 })]),
    coverage: expect.arrayContaining([expect.objectContaining({ dataset: '1d', lastBar: '2024-06-10' })]),
  });

  barkeep.takeRequests();
  await sync(barkeep);
  expect(barkeep.takeRequests('polygon')).toHaveLength(2);
});

test('lookups keep to a budget of quota, and the next run goes on', async () => {
  const symbols = 'AAPL,MSFT,NVDA,AMZN,GOOGL,TSLA,JPM,V,MA,XOM,KO,PEP,WMT,COST,HD';
  const env = { ...POLYGON_ONLY, ...tracking(symbols), POLYGON_RATE_LIMIT_PER_MINUTE: '1' };
  const barkeep = await startBarkeep({ env, timing: { windowMs: 1, marginMs: 0, pollMs: 2 } });
  expect((await sync(barkeep)).notes).toEqual(['To spare the quota, 5 lookups are left to the next run.']);
  expect(await sync(barkeep)).toMatchObject({ requests: 2 + 5, notes: [] });
});

describe('new shares under an old ticker and CIK', () => {
  type Row = Record<string, unknown>;
  const BEFORE = ['2023-03-13', '2023-03-17'] as const;
  const AFTER = ['2024-02-05', '2024-02-09'] as const;

  /** Changes what Polygon says in its lists, details and events of BACK, which was away for eleven months. */
  function retell({ sandbox }: Barkeep, change: (row: Row) => Row | Row[]) {
    return sandbox.inject({
      path: /reference\/tickers/,
      kind: 'rewrite',
      rewrite({ results, ...body }: { results: Row | Row[] }) {
        const told = [results]
          .flat()
          .flatMap((row) => (row.ticker === 'BACK' || row.events ? change(row) : row));
        return { ...body, results: Array.isArray(results) ? told : told[0] };
      },
    });
  }

  async function withOldShares(now: string) {
    const barkeep = await startBarkeep({ now, env: { ...POLYGON_ONLY, ...tracking('BACK') } });
    await barkeep.backfill({ from: BEFORE[0] });
    await sync(barkeep);
    barkeep.setClock(`${AFTER[1]}T22:00Z`);
    return barkeep;
  }

  async function expectParted(barkeep: Barkeep) {
    for (const _ of ['once', 'and for good']) {
      await barkeep.backfill({ from: BEFORE[0] });
      expect(await barkeep.bars('BACK')).toEqual(barkeep.truth('BACK', ...AFTER));
      expect(await barsOn(barkeep, 'BACK', BEFORE[0])).toEqual(barkeep.truth('BACK', ...BEFORE));
      expect(await sync(barkeep)).toMatchObject({ status: 'complete', added: 0, reused: [] });
    }
  }

  test('are parted by their FIGI after a delisting, and tracked as the old ones were', async () => {
    const barkeep = await withOldShares('2023-06-01T21:00Z');
    retell(barkeep, (row) => (row.events ? row : { ...row, composite_figi: 'BBG00NEWSHR1' }));
    expect(await sync(barkeep)).toMatchObject({ relisted: [] });
    await expectParted(barkeep);
  });

  test('are parted by a new listing date where the FIGI does not tell', async () => {
    const barkeep = await withOldShares('2023-06-01T21:00Z');
    retell(barkeep, (row) => ({ ...row, composite_figi: undefined, list_date: AFTER[0] }));
    expect(await sync(barkeep)).toMatchObject({ relisted: ['BACK'] });
    await expectParted(barkeep);
  });
});

test('a rename that is dated late leaves no days empty', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  barkeep.sandbox.inject({
    path: /events/,
    kind: 'rewrite',
    rewrite: (body: object) => JSON.parse(JSON.stringify(body).replace('2022-06-09', '2022-06-14')),
  });
  await sync(barkeep, { symbols: ['META'] });
  expect(await barkeep.backfill({ symbols: ['META'], ...RANGE })).toMatchObject({
    status: 'complete',
    notes: ['FB became META on 2022-06-09.'],
  });
  await expectMetaContinuous(barkeep, 'polygon');
  expect(await sync(barkeep, { symbols: ['META'] })).toMatchObject({ renamed: [] });
  await expectMetaContinuous(barkeep, 'polygon');
});
