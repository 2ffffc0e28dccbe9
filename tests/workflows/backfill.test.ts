import { describe, expect, test } from 'vitest';
import type { Preview } from '../../src/ingest/contract.js';
import { LARGE_CAPS } from '../../src/market/large-caps.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';

const Q1 = { from: '2025-01-02', to: '2025-03-31' };
const isBars = (path: string) => path.startsWith('/v2/aggs');

describe('what is stored', () => {
  test('every source gives the traded prices, across splits and spellings, and they sit side by side', async () => {
    const barkeep = await startBarkeep();
    const symbols = ['NVDA', 'BRK.B', 'BACpL', 'RVRS', 'CpK', 'CPK'];
    const range = { from: '2024-06-03', to: '2025-09-10' };
    for (const source of ['yahoo', 'alpaca', 'polygon']) {
      const summary = await barkeep.backfill({ symbols, ...range, source });
      expect(summary).toMatchObject({ status: 'complete', sources: [{ source }] });
      for (const symbol of symbols) {
        const prices = (bars: object[]) => bars.map((bar) => ({ ...bar, volume: 0 }));
        expect(prices(await barkeep.bars(symbol))).toEqual(
          prices(barkeep.truth(symbol, range.from, range.to, source)),
        );
      }
    }
    expect(
      await barkeep.sql(
        `select source, count(*) from market_data where symbol = 'NVDA' group by 1 order by 1`,
      ),
    ).toEqual(['alpaca', 'polygon', 'yahoo'].map((source) => ({ source, count: 319 })));
    // Three sources report the 10:1 split, and it applies once.
    const [traded] = await barkeep.bars('NVDA', { to: '2024-06-03' });
    const [adjusted] = await barkeep.bars('NVDA', { to: '2024-06-03', adjust: 'split' });
    expect(adjusted?.close).toBeCloseTo((traded?.close ?? 0) / 10, 9);
  });

  test('minute bars arrive whole through paging, from each source, and a half day is short', async () => {
    const barkeep = await startBarkeep({ now: '2025-12-03T12:00Z', sandbox: { pageSize: 250 } });
    const truth = ['2025-11-26', '2025-11-28'].flatMap((session) =>
      barkeep.sandbox.market.minuteBars('AAPL', session),
    );
    expect(truth).toHaveLength(390 + 210);
    for (const source of ['polygon', 'alpaca', 'yahoo']) {
      const input = { symbols: ['AAPL'], from: '2025-11-26', to: '2025-11-28', timeframe: '1m', source };
      expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', bars: { added: 600 } });
      expect(await barkeep.bars('AAPL', { timeframe: '1m', source })).toMatchObject(
        truth.map(({ time, close, volume }) => ({ time: new Date(time ?? 0).toISOString(), close, volume })),
      );
      expect(await barkeep.backfill(input)).toMatchObject({ requests: 0 });
      expect(await barkeep.backfill({ ...input, force: true })).toMatchObject({
        bars: { unchanged: 600, revised: 0 },
      });
    }
  });

  test('with no input it takes the tracked symbols for two years, and each bar leads back to its request', async () => {
    const barkeep = await startBarkeep();
    const summary = await barkeep.run('backfill');
    expect(summary).toMatchObject({ status: 'complete', symbols: 3, from: '2023-10-16', to: '2025-10-15' });
    const origins = await barkeep.sql(`
      select distinct r.type, r.summary ->> 'status' as status, f.request
      from market_data m join fetches f on f.id = m.fetch_id join runs r on r.id = f.run_id where m.symbol = 'MSFT'`);
    expect(origins).toEqual([
      {
        type: 'backfill',
        status: 'complete',
        request: expect.stringContaining('/v2/aggs/ticker/MSFT/range/1/day/'),
      },
    ]);
  });

  test('a session that is still trading is not stored, and the next run brings it', async () => {
    const barkeep = await startBarkeep({ now: '2025-10-15T18:00Z' });
    for (const source of ['alpaca', 'yahoo']) {
      barkeep.setClock('2025-10-15T18:00Z');
      const input = { symbols: ['AAPL'], from: '2025-10-13', to: '2025-10-15', source };
      expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', to: '2025-10-14' });
      expect(await barkeep.bars('AAPL', { source })).toEqual(
        barkeep.truth('AAPL', '2025-10-13', '2025-10-14', source),
      );
      barkeep.setClock('2025-10-15T21:00Z');
      await barkeep.backfill(input);
      expect(await barkeep.bars('AAPL', { source })).toEqual(
        barkeep.truth('AAPL', '2025-10-13', '2025-10-15', source),
      );
    }
  });

  test("foreign and round-the-clock symbols go to Yahoo, on days that are not New York's", async () => {
    const barkeep = await startBarkeep();
    const input = { symbols: ['btc-usd', 'ocdo.l'], from: '2025-07-03', to: '2025-07-06' };
    expect(await barkeep.backfill(input)).toMatchObject({
      status: 'complete',
      sources: [{ source: 'yahoo', requests: 2 }],
    });
    expect((await barkeep.bars('BTC-USD')).length).toBe(4);
    expect(await barkeep.bars('OCDO.L')).toMatchObject([{ date: '2025-07-03' }, { date: '2025-07-04' }]);
    expect(await barkeep.sql(`select currency from symbols where symbol = 'OCDO.L'`)).toEqual([
      { currency: 'GBp' },
    ]);
    expect(await barkeep.backfill(input)).toMatchObject({ requests: 0 });
  });
});

describe('what it costs', () => {
  test('bar requests are the smaller of symbols and sessions, and a mixed gap costs less than either', async () => {
    const barkeep = await startBarkeep();
    await barkeep.backfill({ symbols: ['AAPL', 'MSFT'], ...Q1 });
    expect(barkeep.takeRequests().filter(isBars)).toHaveLength(2);

    await barkeep.backfill({ symbols: LARGE_CAPS, from: '2025-01-06', to: '2025-01-10' });
    // The market was shut on the 9th.
    expect(
      barkeep
        .takeRequests()
        .filter(isBars)
        .map((path) => /grouped.*(\d\d)\?/.exec(path)?.[1]),
    ).toEqual(['10', '08', '07', '06']);
    expect(await barkeep.bars('BRK.B')).toEqual(barkeep.truth('BRK.B', '2025-01-06', '2025-01-10'));

    // 98 symbols lack one session, and a new one lacks five.
    await barkeep.backfill({ symbols: [...LARGE_CAPS, 'TINY'], from: '2025-01-06', to: '2025-01-13' });
    expect(barkeep.takeRequests().filter(isBars)).toHaveLength(2);
    expect(await barkeep.bars('TINY')).toEqual(barkeep.truth('TINY', '2025-01-06', '2025-01-13'));

    await barkeep.backfill({ symbols: LARGE_CAPS, ...Q1, source: 'alpaca' });
    expect(barkeep.takeRequests().filter((path) => path.startsWith('/v2/stocks/bars'))).toHaveLength(1);
  });

  test.each([
    [
      'by ticker, with a listing and a delisting',
      { symbols: ['AAPL', 'NEWCO', 'GONE'], from: '2025-03-01', to: '2025-06-30' },
    ],
    ['from Yahoo', { symbols: ['AAPL', 'NEWCO'], ...Q1, source: 'yahoo' }],
    ['the whole market', { all: true, from: '2025-03-10', to: '2025-03-21' }],
    ['the whole market from Alpaca', { all: true, from: '2025-03-10', to: '2025-03-21', source: 'alpaca' }],
  ])('a repeat makes no request and writes no row: %s', async (_, input) => {
    const barkeep = await startBarkeep();
    expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete' });
    barkeep.takeRequests();
    barkeep.setClock('2025-10-22T21:00Z');
    const before = await barkeep.fingerprint();
    expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', requests: 0 });
    expect(barkeep.takeRequests()).toEqual([]);
    expect(await barkeep.fingerprint()).toEqual(before);
  });

  test('a symbol that stopped trading long ago is complete, with a note', async () => {
    const barkeep = await startBarkeep({ env: POLYGON_ONLY });
    expect(await barkeep.backfill({ symbols: ['GONE'] })).toMatchObject({
      status: 'complete',
      notes: [expect.stringContaining('GONE (last bar 2025-03-14)')],
    });
    expect(await barkeep.eod({ symbols: ['GONE'] })).toMatchObject({ status: 'complete' });
  });

  test('the whole market includes what has since been delisted', async () => {
    const barkeep = await startBarkeep();
    const summary = await barkeep.backfill({ all: true, from: '2025-03-13', to: '2025-03-17' });
    const tickers = barkeep.sandbox.market.tickers('2025-03-13');
    expect(summary).toMatchObject({ symbols: tickers.length, bars: { added: 3 * tickers.length - 1 } });
    expect(await barkeep.bars('GONE')).toEqual(barkeep.truth('GONE', '2025-03-13', '2025-03-14'));
    expect(await barkeep.bars('FRAC')).toEqual(barkeep.truth('FRAC', '2025-03-13', '2025-03-17'));
  });

  test('a dry run asks nothing, stores nothing, and foretells the requests and the wait for quota', async () => {
    const barkeep = await startBarkeep({ env: { ...POLYGON_ONLY, POLYGON_RATE_LIMIT_PER_MINUTE: '4' } });
    const input = { symbols: LARGE_CAPS.slice(0, 20), ...Q1 };
    const before = await barkeep.fingerprint();
    const preview = await barkeep.run<Preview>('backfill', { ...input, dryRun: true });
    expect(preview).toMatchObject({
      requests: 22,
      seconds: 300,
      message: 'Dry run: about 22 requests in 5 min.',
    });
    expect(barkeep.takeRequests()).toEqual([]);
    expect(await barkeep.fingerprint()).toEqual(before);

    await barkeep.sql('update provider_config set rate_limit_per_minute = 1000');
    // It cannot know that the list of splits will be empty, and be asked for twice.
    expect(await barkeep.backfill(input)).toMatchObject({ requests: 22 + 1 });
    expect(await barkeep.run('backfill', { ...input, dryRun: true })).toMatchObject({ requests: 0 });
    expect(await barkeep.run('backfill', { ...input, dryRun: true, force: true })).toMatchObject({
      requests: 22,
    });
  });
});

describe('bad input', () => {
  test('one bad symbol does not stop the rest, and is named with each reason', async () => {
    const barkeep = await startBarkeep();
    const summary = await barkeep.backfill({
      symbols: ['NOPE', "x'; drop", 'aapl', 'A1', 'B1', 'C1', 'D1', 'E1'],
      ...Q1,
    });
    expect(summary).toMatchObject({ status: 'incomplete', failed: 7, bars: { added: 60 } });
    expect(summary.failures).toContainEqual({
      symbol: 'NOPE',
      missing: '2025-01-02 to 2025-03-31',
      reason: expect.stringMatching(
        /polygon: returned no bars; alpaca: returned no bars; yahoo: .*No data found/,
      ),
    });
    expect(summary.failures[0]).toMatchObject({
      symbol: "x'; drop",
      reason: expect.stringContaining('Not a ticker'),
    });
    expect(await barkeep.sql('select symbol from symbols order by 1')).toEqual(
      ['AAPL', 'MSFT', 'NVDA'].map((symbol) => ({ symbol })),
    );
    expect(await barkeep.sql('select 1 from provider_status where breaker_open_until is not null')).toEqual(
      [],
    );
  });

  test('fails the run at once, with the cause and the fix', async () => {
    const barkeep = await startBarkeep({ env: { POLYGON_API_KEY: '' } });
    for (const [input, message] of [
      [{ from: '2025-02-30' }, '"from" must be a date'],
      [{ from: '2025-03-01', to: '2025-02-01' }, 'is after "to"'],
      [{ from: '2030-01-01' }, 'is in the future'],
      [{ symbol: 'AAPL' }, 'has no field "symbol"; it takes symbols'],
      [{ symbols: 'AAPL' }, 'must be a list'],
      ['AAPL', 'must be a JSON object'],
      [{ timeframe: '2d' }, 'must be one of 1d, 1m'],
      [{ source: 'bloomberg' }, 'There is no source "bloomberg"'],
      [{ source: 'polygon' }, 'set POLYGON_API_KEY'],
      [{ all: true, source: 'yahoo' }, 'cannot list the whole market'],
    ] as const) {
      await expect(barkeep.run('backfill', input)).rejects.toMatchObject({
        cause: { type: 'BadInput', message: expect.stringContaining(message) },
      });
    }
  });
});
