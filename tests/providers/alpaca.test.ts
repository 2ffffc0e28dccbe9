import { expect, test } from 'vitest';
import { day } from '../../src/market/ranges.js';
import { against, call, failureOf, inSandbox, query, stored, withStatus } from './harness.js';

const DAY = day('2025-10-10');
const BAR = { t: '2025-10-10T04:00:00Z', o: 1, h: 1, l: 1, c: 1, v: 1 };

test('asks for raw consolidated bars under their own names, ending 16 minutes ago', async () => {
  const now = Date.parse('2025-10-15T20:30:00Z');
  const { provider, urls } = await against('alpaca', () => ({ bars: null, next_page_token: null }), { now });
  await provider.bars(query(['AAPL', 'BACpL'], day('2025-10-15')), call());
  expect(Object.fromEntries(urls[0]?.searchParams ?? [])).toEqual({
    symbols: 'AAPL,BAC.PRL',
    timeframe: '1Day',
    start: '2025-10-15T04:00:00.000Z',
    end: '2025-10-15T20:14:00.000Z',
    feed: 'sip',
    adjustment: 'raw',
    asof: '-',
    limit: '10000',
  });
});

test('goes on without a symbol that Alpaca calls invalid, and halves a list that is too long', async () => {
  const { provider, contacts } = await against('alpaca', (url, ...rest) => {
    const symbols = String(url.searchParams.get('symbols')).split(',');
    if (symbols.length > 2) return withStatus(414, '')(url, ...rest);
    if (symbols.includes('BAD.PRA'))
      return withStatus(400, { message: 'invalid symbol: BAD.PRA' })(url, ...rest);
    const bars = Object.fromEntries(symbols.map((symbol) => [symbol, [BAR]]));
    return { bars, corporate_actions: {}, next_page_token: null };
  });
  const tickers = ['A', 'B', 'C', 'BADpA', 'E'];
  const { bars, refused } = await provider.bars(query(tickers, DAY), call());
  expect([...bars.keys()]).toEqual(['A', 'B', 'C', 'E']);
  expect([...(refused ?? [])]).toEqual([['BADpA', 'Alpaca answered 400: invalid symbol: BAD.PRA.']]);
  expect((await provider.actions(tickers, DAY, call())).unreadable).toMatchObject([
    { ticker: 'BADpA', kind: 'split' },
    { ticker: 'BADpA', kind: 'dividend' },
  ]);
  expect(new Set(contacts.map(({ outcome }) => outcome))).toEqual(new Set(['answered']));
});

test('a refusal of recent SIP data is not a bad key', async () => {
  const message = 'subscription does not permit querying recent SIP data';
  const { provider } = await against('alpaca', withStatus(403, { message }));
  expect((await failureOf(provider.bars(query('A', DAY), call()))).kind).toBe('unpublished');
});

test('a time without a zone is unreadable', async () => {
  const bars = { A: [BAR, { ...BAR, t: '2025-10-10T00:00:00' }] };
  const { provider } = await against('alpaca', () => ({ bars, next_page_token: null }));
  const reply = await provider.bars(query('A', DAY), call());
  expect(reply.bars.get('A')).toMatchObject([{ date: '2025-10-10', time: null }]);
  expect(reply.unreadable).toMatchObject([{ ticker: 'A', reason: 'no readable time' }]);
});

test('joins the pages of many symbols, and estimates its requests', async () => {
  const { provider, sandbox } = await inSandbox('alpaca', { pageSize: 3 });
  const range = { from: '2025-10-06', to: '2025-10-10' };
  const { bars } = await provider.bars(query(['MSFT', 'GONE', 'CpK'], range), call());
  expect(bars).toEqual(
    new Map(['MSFT', 'CpK'].map((ticker) => [ticker, stored(sandbox.market.bars(ticker, range))])),
  );
  expect([provider.barRequests('1d', 201, 1), provider.barRequests('1d', 200, 252)]).toEqual([2, 6]);
});
