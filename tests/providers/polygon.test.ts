import { describe, expect, test } from 'vitest';
import type { RawBar } from '../../src/market/bar.js';
import { day } from '../../src/market/ranges.js';
import type { DayReply } from '../../src/providers/provider.js';
import { rowsIn } from '../../src/providers/ticker-columns.js';
import { against, call, connect, failureOf, inSandbox, KEY, query, serve, stored } from './harness.js';

const SESSION = '2025-10-10';
const row = (time: string) => ({ o: 1, h: 2, l: 0.5, c: 1.5, v: 1234.56, t: Date.parse(time) });
const page = (results: unknown[], more: object = {}) => ({
  status: 'OK',
  resultsCount: results.length,
  results,
  ...more,
});

function byTicker(reply: DayReply): Map<string, readonly RawBar[]> {
  const found = new Map<string, RawBar[]>();
  for (const [ticker, row] of rowsIn(reply)) found.set(ticker, [...(found.get(ticker) ?? []), row]);
  return found;
}

describe('a whole-market day', () => {
  test('has the bars of the per-ticker endpoint, with case kept', async () => {
    const { provider, sandbox } = await inSandbox('polygon');
    const bars = byTicker(await provider.marketDay(SESSION, call()));
    expect([...bars.keys()].sort()).toEqual(sandbox.market.tickers(SESSION));
    for (const ticker of ['CpK', 'CPK', 'FRAC']) {
      expect(bars.get(ticker)).toEqual(stored(sandbox.market.bars(ticker, day(SESSION))));
    }
    expect(sandbox.requests[0]?.path).toContain('adjusted=false');
  });

  test('may be empty, but not shorter than its count', async () => {
    const bodies = [{ status: 'OK', count: 0, results: null }, page([], { resultsCount: 8000 })];
    const { provider } = await against('polygon', () => bodies.shift());
    expect((await provider.marketDay(SESSION, call())).isEmpty).toBe(true);
    expect((await failureOf(provider.marketDay(SESSION, call()))).message).toContain(
      'resultsCount disagrees',
    );
  });

  test('sets aside rows that cannot be placed, and passes bad values on unchanged', async () => {
    const good = { ...row('2025-10-10T20:00Z'), T: 'A' };
    const results = [{ ...good, c: null }, { ...good, T: 7 }, { ...good, t: good.t / 1000 }, null];
    const { provider } = await against('polygon', () => page(results));
    const reply = await provider.marketDay(SESSION, call());
    expect(byTicker(reply).get('A')).toMatchObject([{ date: SESSION, close: null, volume: 1234.56 }]);
    expect(reply.unreadable.map(({ ticker, reason }) => [ticker, reason])).toEqual([
      [null, 'no readable ticker'],
      ['A', 'no readable time'],
      [null, 'no readable ticker'],
    ]);
  });

  test('keeps the whole of a row whose only flaw is its time', async () => {
    const bad = { ...row('2025-10-10T20:00Z'), T: 'A', t: 5, n: 12 };
    const { provider } = await against('polygon', () => page([bad]));
    expect(await provider.marketDay(SESSION, call())).toMatchObject({
      isEmpty: true,
      unreadable: [{ row: bad }],
    });
  });

  test('leaves out bars that are not finished', async () => {
    const { provider } = await against('polygon', () => page([{ ...row('2099-10-09T20:00Z'), T: 'A' }]));
    const reply = await provider.marketDay(SESSION, call());
    expect([reply.isEmpty, byTicker(reply).size]).toEqual([true, 0]);
  });

  test('is told apart when too early and when beyond the plan', async () => {
    const { provider, sandbox } = await inSandbox('polygon', { polygonHistoryYears: 2, maxRetries: 3 });
    sandbox.inject({ kind: 'unpublished', session: '2025-10-15' });
    expect((await failureOf(provider.marketDay('2025-10-15', call()))).kind).toBe('unpublished');
    expect((await failureOf(provider.marketDay('2020-10-15', call()))).kind).toBe('plan');
    expect(sandbox.requests).toHaveLength(2);
  });
});

describe('a range', () => {
  const range = { from: '2025-10-06', to: SESSION };

  test('takes the path of a next_url but neither its host nor its key', async () => {
    const elsewhere = await serve(() => ({}));
    const next = [
      `${elsewhere.origin}/v2/next?cursor=a%3D&apiKey=${KEY}`,
      `${elsewhere.origin}/via/v2/last?cursor=b`,
    ];
    const { env, urls } = await serve(() => page([], { next_url: next.shift() }), '/via');
    await (await connect('polygon', env)).provider.bars(query('A', range), call());
    expect(urls.slice(1).map((url) => url.pathname + url.search)).toEqual([
      '/via/v2/next?cursor=a%3D',
      '/via/v2/last?cursor=b',
    ]);
    expect(elsewhere.urls).toEqual([]);
  });

  test('fails on a cursor that repeats', async () => {
    const { provider, urls } = await against('polygon', (url) =>
      page([], { next_url: `${url.origin}/v2/x?cursor=a` }),
    );
    expect((await failureOf(provider.bars(query('A', range), call()))).message).toContain(
      'repeated a page cursor',
    );
    expect(urls).toHaveLength(2);
  });

  test('fails on the bars of another ticker', async () => {
    const { provider } = await against('polygon', () => page([row('2025-10-06T04:00Z')], { ticker: 'CPK' }));
    expect((await failureOf(provider.bars(query('CpK', range), call()))).message).toContain('not about CpK');
  });

  test('that was cut off silently is asked for again from where it stopped, while that gets further', async () => {
    const times = ['2025-10-07T15:00Z', '2025-10-10T15:00Z', '2025-10-10T15:01Z', '2025-10-10T15:01Z'];
    const left = [...times];
    const { provider, urls } = await against('polygon', () =>
      page([row(String(left.shift()))], { queryCount: 5000 }),
    );
    const { bars } = await provider.bars(query('A', range, '1m'), call());
    const given = times.slice(0, 3).map(Date.parse);
    expect(bars.get('A')?.map(({ time }) => time)).toEqual(given);
    expect(urls.map((url) => url.pathname.split('/').at(-2))).toEqual([
      range.from,
      ...given.map((t) => `${t + 60_000}`),
    ]);
  });

  test("says where it starts when it straddles the plan's limit, but not for a new listing", async () => {
    const { provider } = await inSandbox('polygon', { polygonHistoryYears: 2 });
    const startOf = async (ticker: string, from: string) =>
      (await provider.bars(query(ticker, { from, to: SESSION }), call())).startsAt;
    expect(await startOf('AAPL', '2020-01-02')).toBe('2023-10-16');
    expect(await startOf('AAPL', '2023-10-12')).toBe('2023-10-16');
    expect(await startOf('AAPL', String(provider.reach('1d', '2025-10-15')?.from))).toBeUndefined();
    expect(await startOf('NEWCO', '2020-01-02')).toBeUndefined();
  });
});

test('actions are validated, counted once, and kept to the tickers and days asked for', async () => {
  const split = { id: 's', ticker: 'A', execution_date: SESSION, split_from: 2, split_to: 3 };
  const dividend = { id: 'd', ticker: 'A', ex_dividend_date: SESSION, cash_amount: 0.5, currency: 'USD' };
  const splits = [
    split,
    split,
    { ...split, ticker: 'B' },
    { ...split, id: 'f', execution_date: '2025-10-16' },
  ];
  const dividends = [dividend, { ...dividend, id: 'e' }, { ...dividend, ex_dividend_date: '2025-02-30' }];
  const { provider, urls } = await against('polygon', (url) =>
    page(url.pathname.endsWith('splits') ? [...splits, { ...split, id: 'z', split_from: 0 }] : dividends),
  );
  const { actions, unreadable, windows } = await provider.actions(['A', 'CpK'], day(SESSION), call());
  const paid = { kind: 'dividend', exDate: SESSION, value: 0.5, currency: 'USD', type: null };
  expect([...actions]).toEqual([
    ['A', [{ kind: 'split', exDate: SESSION, value: 1.5, currency: null, type: null }, paid, paid]],
  ]);
  expect(unreadable).toMatchObject([
    { ticker: 'A', kind: 'split', date: SESSION, reason: expect.stringContaining('split_from') },
    { ticker: 'A', kind: 'dividend', reason: 'no readable ex_dividend_date' },
  ]);
  expect(windows).toEqual({
    split: { from: '2025-09-10', to: '2025-10-15' },
    dividend: { from: '2025-09-10', to: SESSION },
  });
  expect(urls.map((url) => url.searchParams.get('ticker.any_of'))).toEqual(['A,CpK', 'A,CpK']);
  expect([
    provider.actionRequests(250, 1),
    provider.actionRequests('market', 1),
    provider.actionRequests('market', 500),
  ]).toEqual([2, 2, 71]);
});
