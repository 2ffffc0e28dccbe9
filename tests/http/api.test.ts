import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SharedReads } from '../../src/query/shared-reads.js';
import { startBarkeep } from '../support/barkeep.js';
import { apiOf, problem } from './harness.js';

test('a crowd of reads costs one query, and none joins a query that has begun', async () => {
  const reads = new SharedReads<number>();
  const finish: (() => void)[] = [];
  let stored = 1;
  const read = () =>
    reads.read('key', () => {
      const seen = stored;
      return new Promise((resolve) => finish.push(() => resolve(seen)));
    });

  const early = [read(), read()];
  await nextTurn();
  expect(finish).toHaveLength(1);
  stored = 2;
  const late = [read(), read(), read()];
  finish[0]?.();
  await nextTurn();
  expect(finish).toHaveLength(2);
  finish[1]?.();
  expect(await Promise.all([...early, ...late])).toEqual([1, 1, 2, 2, 2]);

  await expect(reads.read('key', () => Promise.reject(new Error('lost')))).rejects.toThrow('lost');
  expect(await reads.read('key', async () => 3)).toBe(3);
});

test('the API keeps out other sites and bad input, and keeps names as text', async () => {
  const { app, sql } = await startBarkeep({ worker: false });
  const { get, post, call } = apiOf(app);
  const run = { type: 'backfill', input: { from: '2025-10-01', symbols: ['AAPL'] } };

  for (const headers of [
    { origin: 'https://other.example' },
    { origin: 'null' },
    { origin: 'http://localhost:3000' },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
  ]) {
    expect(await get('/v1/account', headers)).toMatchObject(problem(403, 'other sites'));
    expect(await post('/v1/runs', run, headers)).toMatchObject(problem(403, 'other sites'));
  }
  const own = await get('/v1/symbols', { host: 'localhost:8420', origin: 'http://localhost:8420' });
  expect(own.status).toBe(200);
  expect(own.headers).not.toHaveProperty('access-control-allow-origin');
  expect(await post('/v1/runs', JSON.stringify(run), { 'content-type': 'text/plain' })).toMatchObject(
    problem(415, 'application/json'),
  );
  expect(await call({ method: 'DELETE', url: '/v1/runs' })).toMatchObject(problem(405, 'GET, HEAD, POST'));
  expect(await get('/v1/symbols?q=%00')).toMatchObject(problem(400, 'NUL'));

  for (const [body, detail] of [
    [{ type: 'specSync' }, 'must be one of backfill'],
    [{ type: 'backfill', input: { out: 'bars.csv' } }, 'no field "out"'],
    [{ type: 'backfill', input: { from: '2025-02-03', to: '2025-01-02' } }, 'Swap them'],
    [{ type: 'backfill', input: { source: 'bloomberg' } }, 'polygon'],
    [{ type: 'backfill', input: { universe: 'sp500' } }, 'no universe'],
    [{ type: 'dailyEod', input: { date: '2030-01-02' } }, 'future'],
  ] as const) {
    expect(await post('/v1/runs', body)).toMatchObject(problem(400, detail));
  }

  const key = { 'idempotency-key': 'monday' };
  const reordered = { input: { symbols: ['AAPL'], from: '2025-10-01' }, type: 'backfill' };
  const [first, again] = await Promise.all([post('/v1/runs', run, key), post('/v1/runs', reordered, key)]);
  expect(first).toMatchObject({ status: 202, body: { type: 'backfill', status: 'running' } });
  expect(again.body).toEqual(first.body);
  expect(await post('/v1/runs', { type: 'backfill' }, key)).toMatchObject(problem(409, 'another body'));
  expect(await post('/v1/runs/missing/cancel')).toMatchObject(problem(404, 'no run'));

  await sql(`update instruments set name = case symbol when 'AAPL' then '=cmd()' else '<script>' end`);
  expect((await get('/v1/symbols?q=cmd&format=csv')).body).toContain(",AAPL,'=cmd(),");
  expect(await get('/v1/symbols?q=%3Cscript&limit=1')).toMatchObject({
    type: expect.stringContaining('application/json'),
    headers: { 'x-content-type-options': 'nosniff' },
    body: { symbols: [{ symbol: 'MSFT', name: '<script>' }], total: 2, next: 1 },
  });

  const { paths } = (await get('/v1/openapi.json')).body;
  expect(paths['/v1/bars/{symbol}'].get.parameters).toContainEqual({
    name: 'from',
    in: 'query',
    required: false,
    schema: { type: 'string', format: 'date' },
  });
});
