import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { startServer } from '../../src/http/server.js';
import type { App } from '../../src/runtime/app.js';
import { NOWHERE } from '../e2e/harness.js';
import { newHome, occupyPort } from '../runtime/embedded/harness.js';
import { type Options, startBarkeep } from '../support/barkeep.js';
import { problem } from './harness.js';

const OCTOBER = { from: '2025-10-01', to: '2025-10-15' };

async function clientOf(app: App) {
  const url = await startServer(app, true);
  // Unlike fetch, this lets a test name the host.
  return (path: string, headers: Record<string, string> = {}) =>
    new Promise<{ status?: number; type?: string; body: unknown }>((resolve, reject) => {
      get(url + path, { headers }, async (reply) =>
        resolve({ status: reply.statusCode, type: reply.headers['content-type'], body: await json(reply) }),
      ).on('error', reject);
    });
}

async function serve({ env, ...options }: Options = {}) {
  const barkeep = await startBarkeep({
    ...options,
    env: { BARKEEP_HOME: await newHome(), BARKEEP_PORT: '0', ...env },
  });
  return { ...barkeep, get: await clientOf(barkeep.app) };
}

const check = (status: string, reason: string) => ({ status, reason: expect.stringContaining(reason) });

test('health follows workers, freshness and breakers, and asks no provider', async () => {
  const { get, addWorker, backfill, sandbox, takeRequests, setClock } = await serve({ worker: false });
  expect(await get('/health')).toMatchObject({
    status: 200,
    body: {
      status: 'degraded',
      checks: { workers: check('degraded', 'barkeep up'), freshness: check('degraded', 'AAPL, MSFT, NVDA') },
    },
  });

  await addWorker();
  await backfill(OCTOBER);
  const used = takeRequests('polygon').length;
  expect((await get('/health')).body).toMatchObject({
    status: 'ok',
    providers: { polygon: { breaker: 'closed', quota: { used } }, yahoo: check('ok', 'not called yet') },
  });
  expect(sandbox.requests).toEqual([]);

  sandbox.inject({ provider: 'polygon', kind: 'status', status: 503 });
  await backfill({ from: '2025-01-02', to: '2025-01-31' });
  expect((await get('/health')).body).toMatchObject({
    status: 'degraded',
    providers: { polygon: { ...check('degraded', '503'), breaker: 'open' }, alpaca: { status: 'ok' } },
  });

  setClock('2025-10-17T15:00Z');
  expect((await get('/health')).body).toMatchObject({
    checks: { freshness: check('degraded', '2025-10-16 is missing for 3 symbols') },
  });
});

test('without Redis it is degraded and still serves bars', async () => {
  const { get, backfill, truth } = await serve({ env: { REDIS_URL: `redis://${NOWHERE}` } });
  await backfill(OCTOBER);
  expect(await get('/health')).toMatchObject({
    status: 200,
    body: { status: 'degraded', checks: { cache: check('degraded', 'Redis is unreachable') } },
  });
  expect((await get('/v1/bars/aapl?adjust=raw&from=2025-10-06&to=2025-10-07')).body).toEqual({
    symbol: 'AAPL',
    timeframe: '1d',
    adjust: 'raw',
    simulated: false,
    warnings: [],
    bars: truth('AAPL', '2025-10-06', '2025-10-07'),
  });
});

test('without Temporal it is down but ready, and without Postgres it is only alive', async () => {
  const { get, app } = await serve({ worker: false, env: { TEMPORAL_NAMESPACE: 'missing' } });
  expect(await get('/health')).toMatchObject({
    status: 503,
    body: { status: 'down', checks: { temporal: check('down', 'TEMPORAL_NAMESPACE') } },
  });
  expect((await get('/health/ready')).status).toBe(200);

  await app.database.close();
  vi.spyOn(app.database, 'close').mockResolvedValue();
  expect((await get('/health')).body).toMatchObject({ checks: { database: { status: 'down' } } });
  expect((await get('/health/ready')).status).toBe(503);
  expect((await get('/health/live')).status).toBe(200);
  expect(await get('/v1/bars/AAPL')).toMatchObject(problem(500, 'See /health'));
});

test('a bad request gets a problem that says what to change', async () => {
  const { get } = await serve({ worker: false });
  for (const [path, status, detail] of [
    ['/v1/bars/ZZZZ', 404, 'barkeep backfill ZZZZ'],
    ['/v1/bars/AAPL?from=2025-02-30', 400, 'YYYY-MM-DD'],
    ['/v1/bars/AAPL?from=2025-02-03&to=2025-01-02', 400, 'Swap them'],
    ['/v1/bars/AAPL?adjusted=true', 400, 'no field "adjusted"'],
    ['/v1/bars/AAPL?source=bloomberg', 400, 'polygon'],
    ['/v1/bars/%E0', 400, 'not a valid url'],
    ['/v2', 404, 'No such route'],
  ] as const) {
    expect(await get(path)).toMatchObject(problem(status, detail));
  }
});

test('without a token only loopback is served, and with one it is required of all but probes', async () => {
  const { get, open } = await serve({ worker: false });
  const host = 'barkeep.example';
  expect(await get('/health', { host })).toMatchObject(problem(403, 'BARKEEP_API_TOKEN'));
  await expect(clientOf(await open({ BARKEEP_HOST: '0.0.0.0' }))).rejects.toThrow('Set BARKEEP_API_TOKEN');

  const guarded = await clientOf(await open({ BARKEEP_API_TOKEN: 'sesame' }));
  expect(await guarded('/health')).toMatchObject(problem(401, 'Bearer'));
  expect((await guarded('/v1/bars/AAPL', { authorization: 'Bearer wrong' })).status).toBe(401);
  expect((await guarded('/v1/bars/AAPL', { authorization: 'Bearer sesame', host })).status).toBe(200);
  expect((await guarded('/health/ready', { host })).status).toBe(200);
});

test('serve does not move from a port that the user chose', async () => {
  await expect(serve({ worker: false, env: { BARKEEP_PORT: String(await occupyPort()) } })).rejects.toThrow(
    'Change BARKEEP_PORT',
  );
});
