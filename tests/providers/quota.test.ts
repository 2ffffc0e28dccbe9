import type { Redis } from 'ioredis';
import { sql } from 'kysely';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { quotaUsage } from '../../src/cache/quota.js';
import type { Provider } from '../../src/providers/provider.js';
import type { Sandbox } from '../../src/sandbox/index.js';
import { Database, type Db } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { createDatabase, uniquePrefix } from '../support/services.js';
import { soon } from '../support/soon.js';
import { call, connect, failureOf, inSandbox, type Options, openRedis, openSandbox } from './harness.js';

/** Both are far longer than a test may take, and a third of their sum does not pass for a stall. */
const timing = { windowMs: 600_000, marginMs: 3_000_000 };

async function twoWorkers(sandbox: Sandbox, options: Options) {
  const prefix = uniquePrefix();
  const { url, drop } = await createDatabase();
  const database = new Database(url, pino({ level: 'silent' }));
  onTestFinished(() => database.close().then(drop));
  const { db } = database;
  await migrate(db);
  const worker = async () => {
    const redis = await openRedis(prefix);
    return { redis, db, ...(await connect('polygon', sandbox.env, { timing, db, redis, ...options })) };
  };
  return [await worker(), await worker(), worker] as const;
}

function probes(provider: Provider, count: number): Promise<unknown> {
  return Promise.all(Array.from({ length: count }, () => provider.probe(call())));
}

const statuses = (sandbox: Sandbox): number[] => sandbox.requests.map(({ status }) => status);

/** Time passes only when the test says so: for the sandbox, for the workers and for the two logs. */
function stepClock({ redis, db }: { redis: Redis; db: Db }): (ms: number) => Promise<void> {
  let offset = 0;
  for (const clock of [Date, performance]) {
    const real = clock.now.bind(clock);
    const spy = vi.spyOn(clock, 'now').mockImplementation(() => real() + offset);
    onTestFinished(() => spy.mockRestore());
  }
  return async (ms) => {
    await sql`update provider_requests set sent_at = sent_at - ${ms} * interval '1 ms'`.execute(db);
    offset += ms;
    const ageing = redis.multi();
    for (const id of await redis.zrange('rate_limit:polygon', 0, '-1'))
      ageing.zincrby('rate_limit:polygon', -ms, id);
    await ageing.exec();
  };
}

async function expectHeldBack(provider: Provider): Promise<void> {
  await expect(provider.probe(call({ signal: AbortSignal.timeout(100) }))).rejects.toThrow(/timeout/);
}

describe('workers that share a key draw no 429', () => {
  const quota = { quotas: { polygon: 4 }, quotaWindowMs: timing.windowMs };
  const spanMs = timing.windowMs + timing.marginMs;

  test.each([
    ['through Redis', {}],
    ['without Redis', { redis: undefined }],
  ])('%s', async (_, options) => {
    const sandbox = await openSandbox(quota);
    const [one, other] = await twoWorkers(sandbox, { limit: 4, ...options });
    const pass = stepClock(one);
    const answered = Promise.all([one, other].map(({ provider }) => probes(provider, 5)));
    for (const sent of [4, 4, 4, 8, 8, 8]) {
      await soon(() => expect(sandbox.requests.length).toBeGreaterThanOrEqual(sent));
      await Promise.all([one, other].map(({ provider }) => expectHeldBack(provider)));
      expect(statuses(sandbox)).toEqual(Array(sent).fill(200));
      await pass(spanMs / 3);
    }
    await answered;
    expect(statuses(sandbox)).toEqual(Array(10).fill(200));
  });

  test.each([
    ['goes away', (redis: Redis) => redis.disconnect()],
    ['loses its log', (redis: Redis) => redis.del('rate_limit:polygon')],
  ])('when Redis %s, and a new worker has not heard what the others spent', async (_, harm) => {
    const sandbox = await openSandbox(quota);
    const [first, second, startWorker] = await twoWorkers(sandbox, { limit: 4 });
    const pass = stepClock(first);
    await probes(first.provider, 3);
    await probes(second.provider, 1);
    const { provider, redis } = await startWorker();
    await harm(redis);
    await pass(timing.windowMs);
    await expectHeldBack(provider);
    for (let third = 0; third < 3; third++) await pass(timing.marginMs / 3);
    await probes(provider, 1);
    expect(statuses(sandbox)).toEqual(Array(5).fill(200));
  });
});

test('nothing is sent while Postgres cannot count it', async () => {
  const sandbox = await openSandbox();
  const [{ provider, db }] = await twoWorkers(sandbox, {});
  await sql`alter table provider_requests rename to away`.execute(db);
  await expect(probes(provider, 1)).rejects.toThrow('provider_requests');
  expect(sandbox.requests).toEqual([]);
  await sql`alter table away rename to provider_requests`.execute(db);
  await probes(provider, 1);
  expect(statuses(sandbox)).toEqual([200]);
});

test('urgent calls go first, here and in other processes, and a new limit applies to those that wait', async () => {
  const [one, other] = await twoWorkers(await openSandbox(), { limit: 1 });
  await probes(one.provider, 1);
  const order: string[] = [];
  const ask = (provider: Provider, name: string, urgent: boolean): Promise<void> =>
    provider.probe(call({ urgent, onRequest: () => order.push(name) }));
  const waiting = [ask(one.provider, 'first', false), ask(one.provider, 'second', false)];
  await soon(async () => expect(await one.redis.zcard('rate_limit:polygon:line')).toBe(1));
  waiting.push(ask(other.provider, 'third', false), ask(other.provider, 'urgent', true));
  await soon(async () => expect(await one.redis.zcount('rate_limit:polygon:line', '-inf', 0)).toBe(1));
  for (const limit of [2, 3, 5]) {
    one.limits.requestsPerMinute = other.limits.requestsPerMinute = limit;
    await soon(() => expect(order).toHaveLength(limit - 1));
  }
  await Promise.all(waiting);
  expect(order.slice(0, 2)).toEqual(['urgent', 'first']);
});

test('a wait ends on cancellation, on switching off and on closing, and spends nothing', async () => {
  const redis = await openRedis();
  const { provider, limits, guard } = await inSandbox('polygon', { redis, limit: 1 });
  await probes(provider, 1);
  await expectHeldBack(provider);
  const inLine = (count: number): Promise<void> =>
    soon(async () => expect(await redis.zcard('rate_limit:polygon:line')).toBe(count));
  await inLine(0);

  const switchedOff = failureOf(provider.probe(call()));
  await inLine(1);
  limits.isActive = false;
  expect(await switchedOff).toMatchObject({
    kind: 'suspended',
    message: expect.stringContaining('is_active'),
  });
  await inLine(0);

  limits.isActive = true;
  const closed = failureOf(provider.probe(call()));
  await inLine(1);
  guard.close();
  expect((await closed).kind).toBe('suspended');
  expect((await quotaUsage(redis, 'polygon')).used).toBe(1);
});

describe('a 429', () => {
  test('pauses every worker for as long as it says, and the request is then made again', async () => {
    const sandbox = await openSandbox();
    const [one, other] = await twoWorkers(sandbox, { timing: { marginMs: 0 } });
    sandbox.inject({ kind: 'status', status: 429, headers: { 'retry-after': '1' }, times: 1 });
    const throttled = probes(one.provider, 1);
    await soon(() => expect(one.contacts[0]).toMatchObject({ outcome: 'failed' }));
    await Promise.all([throttled, probes(other.provider, 1)]);
    const [refusedAt = 0, nextAt = 0] = sandbox.requests.map(({ at }) => at);
    expect(statuses(sandbox)).toEqual([429, 200, 200]);
    expect(nextAt - refusedAt).toBeGreaterThan(950);
  });

  test('that persists suspends the call without opening the breaker', async () => {
    const { provider, sandbox } = await inSandbox('yahoo', { timing: { windowMs: 10, marginMs: 0 } });
    sandbox.inject({ kind: 'status', status: 429, times: 8 });
    for (const sent of [4, 8]) {
      const error = await failureOf(provider.probe(call()));
      expect([error.kind, sandbox.requests.length]).toEqual(['suspended', sent]);
    }
    await expect(provider.probe(call())).resolves.toBeUndefined();
  });
});
