import { describe, expect, test } from 'vitest';
import { startSandbox } from '../../src/sandbox/index.js';
import { Quota } from '../../src/sandbox/quota.js';
import { soon } from '../support/soon.js';
import { openSandbox } from './clients.js';

const CHART = '/v8/finance/chart/AAPL?range=5d';
const GROUPED = '/v2/aggs/grouped/locale/us/market/stocks/2025-10-14';
const AGGREGATES = '/v2/aggs/ticker/AAPL/range/1/day/2025-10-13/2025-10-14';

/** How many of the bars of 13 and 14 October each provider gives. */
async function barCounts({ polygonGet, alpaca, yahoo }) {
  const [start, end] = [new Date('2025-10-13'), new Date('2025-10-15')];
  return [
    (await polygonGet(AGGREGATES)).data.resultsCount,
    (await alpaca.marketData.stocks.stockBars({ symbols: 'AAPL', timeframe: '1Day', start, end })).bars.AAPL
      ?.length ?? 0,
    (await yahoo.chart('AAPL', { period1: start, period2: end })).quotes.length,
  ];
}

test('listens on loopback, logs each request, and says when its port is taken', async () => {
  const { sandbox, polygonGet } = await openSandbox();
  expect(sandbox.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await polygonGet(GROUPED);
  sandbox.requests.length = 0;
  const began = Date.now();
  await fetch(sandbox.url + CHART);
  await fetch(`${sandbox.url}/nowhere`);
  expect(sandbox.requests).toEqual([
    {
      provider: 'yahoo',
      path: CHART,
      status: 200,
      at: expect.toSatisfy((at) => began <= at && at <= Date.now()),
    },
    { provider: 'unknown', path: '/nowhere', status: 404, at: expect.any(Number) },
  ]);
  await expect(startSandbox({ port: Number(new URL(sandbox.url).port) })).rejects.toThrow('EADDRINUSE');
});

describe('quotas', () => {
  test('slide, and do not count refusals', () => {
    const quota = new Quota(2, 1000);
    const granted = [0, 600, 999, 1000, 1500, 1600].map((now) => quota.take(now).granted);
    expect(granted).toEqual([true, true, false, true, false, true]);
  });

  test("are each provider's own, and refuse in its own way", async () => {
    const clients = await openSandbox({ quotas: { polygon: 1, alpaca: 1, yahoo: 1 } });
    const { sandbox, polygonGet, alpaca } = clients;
    expect(sandbox.env.POLYGON_RATE_LIMIT_PER_MINUTE).toBe('1');
    expect(await barCounts(clients)).toEqual([2, 2, 2]);
    expect(await polygonGet(GROUPED)).toMatchObject({
      status: 429,
      data: { status: 'ERROR', error: expect.stringContaining('maximum requests per minute') },
    });
    await expect(alpaca.trading.clock.legacyClock()).rejects.toMatchObject({
      status: 429,
      rateLimit: { limit: 1, remaining: 0 },
    });
    const refused = await fetch(sandbox.url + CHART);
    expect([refused.status, await refused.text()]).toEqual([429, 'Too Many Requests\r\n']);
  });
});

describe('faults', () => {
  test('strike matching requests, after so many and so many times, one after another', async () => {
    const { sandbox, polygonGet } = await openSandbox();
    sandbox.inject({ provider: 'yahoo', kind: 'status', status: 418 });
    sandbox.inject({ path: /grouped/g, after: 1, times: 2, kind: 'status', status: 503 });
    sandbox.inject({ path: /grouped/, after: 1, times: 1, kind: 'status', status: 500 });
    for (const path of [GROUPED, AGGREGATES, GROUPED, GROUPED, GROUPED, GROUPED]) await polygonGet(path);
    expect(sandbox.requests.map(({ status }) => status)).toEqual([200, 200, 503, 503, 500, 200]);
  });

  test('carry a body and headers, until they are lifted', async () => {
    const { sandbox, polygonGet } = await openSandbox();
    const lift = sandbox.inject({
      kind: 'status',
      status: 429,
      body: { slow: true },
      headers: { 'Retry-After': '7' },
    });
    expect(await polygonGet(GROUPED)).toMatchObject({
      status: 429,
      data: { slow: true },
      headers: { 'retry-after': '7' },
    });
    lift();
    expect((await polygonGet(GROUPED)).status).toBe(200);
  });

  test('hang until the sandbox closes', async () => {
    const { sandbox } = await openSandbox();
    sandbox.inject({ kind: 'hang' });
    const outcome = fetch(sandbox.url + CHART).catch(() => 'dropped');
    await soon(() => expect(sandbox.requests).toMatchObject([{ status: 0 }]));
    await sandbox.close();
    expect(await outcome).toBe('dropped');
  });

  test('delay a reply, together with another fault', async () => {
    const { sandbox } = await openSandbox();
    sandbox.inject({ kind: 'delay', ms: 100 });
    sandbox.inject({ kind: 'html' });
    const started = performance.now();
    const response = await fetch(sandbox.url + CHART);
    expect(performance.now() - started).toBeGreaterThan(95);
    expect([response.status, await response.text()]).toEqual([
      200,
      expect.stringMatching(/^<!doctype html>/),
    ]);
  });

  test('cut a body off', async () => {
    const { sandbox } = await openSandbox();
    sandbox.inject({ kind: 'cut-off' });
    await expect(fetch(sandbox.url + CHART).then((response) => response.text())).rejects.toThrow(
      'terminated',
    );
  });

  test('rewrite a body, by returning one or in place', async () => {
    const { sandbox, polygonGet } = await openSandbox();
    sandbox.inject({ kind: 'rewrite', times: 1, rewrite: ({ ticker }: { ticker: string }) => [ticker] });
    sandbox.inject({ kind: 'rewrite', rewrite: (body: { results: unknown[] }) => void body.results.pop() });
    expect((await polygonGet(AGGREGATES)).data).toEqual(['AAPL']);
    expect((await polygonGet(AGGREGATES)).data.results).toHaveLength(1);
  });

  test('empty every kind of reply', async () => {
    const clients = await openSandbox();
    clients.sandbox.inject({ kind: 'empty' });
    expect(await barCounts(clients)).toEqual([0, 0, 0]);
    expect((await clients.polygonGet(GROUPED)).data).toMatchObject({ status: 'OK', resultsCount: 0 });
    expect((await clients.polygonGet('/v3/reference/tickers')).data.results).toEqual([]);
    expect(await clients.alpaca.trading.assets.getV2Assets()).toEqual([]);
  });

  test('hold a session back', async () => {
    const clients = await openSandbox();
    clients.sandbox.inject({ kind: 'unpublished', session: '2025-10-14' });
    expect(await barCounts(clients)).toEqual([1, 1, 1]);
    expect((await clients.polygonGet(AGGREGATES)).data.status).toBe('DELAYED');
    expect(await clients.polygonGet(GROUPED)).toMatchObject({
      status: 403,
      data: { message: expect.stringContaining('before end of day') },
    });
  });
});
