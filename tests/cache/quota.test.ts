import { expect, test } from 'vitest';
import { type QuotaClaim, type QuotaReport, quotaUsage, reportQuota } from '../../src/cache/quota.js';
import { openRedis } from '../providers/harness.js';
import { uniquePrefix } from '../support/services.js';
import { soon } from '../support/soon.js';

async function open() {
  const prefix = uniquePrefix();
  const redis = await openRedis(prefix);
  let serial = 0;
  const report = (given: Partial<QuotaReport>) =>
    reportQuota(redis, 'acme', { owner: 'a', spanMs: 600_000, pauseMs: 0, ...given });
  const take = async (owner: string, limit: number, given: Partial<QuotaClaim> = {}): Promise<boolean> => {
    const claim = { id: `${serial++}`, limit, urgent: false, moreUrgent: false, ...given };
    return (await report({ owner, claim })).granted;
  };
  return { prefix, redis, report, take };
}

test('grants up to the limit, in a log behind the prefix that expires', async () => {
  const { prefix, redis, take } = await open();
  expect([await take('a', 2), await take('b', 2), await take('a', 2)]).toEqual([true, true, false]);
  expect(await quotaUsage(redis, 'acme')).toEqual({ used: 2, pausedUntil: null });
  expect(await (await openRedis('')).pttl(`${prefix}rate_limit:acme`)).toBeGreaterThan(540_000);
});

test('counts a request only while it is within the window', async () => {
  const { redis, take } = await open();
  await take('a', 1);
  const [id = ''] = await redis.zrange('rate_limit:acme', 0, '0');
  await redis.zincrby('rate_limit:acme', -300_000, id);
  expect(await take('a', 1)).toBe(false);
  await redis.zincrby('rate_limit:acme', -300_000, id);
  expect(await take('a', 1)).toBe(true);
});

test('keeps a free request for whoever waited first, until they leave', async () => {
  const { report, take } = await open();
  expect([await take('first', 0), await take('second', 1)]).toEqual([false, false]);
  await report({ owner: 'first' });
  expect(await take('second', 1)).toBe(true);
});

test('holds others back for as long as urgent claims are left', async () => {
  const { take } = await open();
  await take('backfill', 0);
  expect(await take('daily', 9, { urgent: true, moreUrgent: true })).toBe(true);
  expect(await take('backfill', 9)).toBe(false);
  expect(await take('daily', 9, { urgent: true })).toBe(true);
  expect(await take('backfill', 9)).toBe(true);
});

test('the place of a process that died lapses', async () => {
  const { take } = await open();
  await take('killed', 0, { urgent: true });
  expect(await take('alive', 9)).toBe(false);
  await soon(async () => expect(await take('alive', 9)).toBe(true));
});

test('a pause stops everyone, and a shorter one does not cut it', async () => {
  const { redis, report, take } = await open();
  await report({ pauseMs: 600_000 });
  await report({ pauseMs: 1 });
  expect(await take('b', 9, { urgent: true })).toBe(false);
  expect(Number((await quotaUsage(redis, 'acme')).pausedUntil) - Date.now()).toBeGreaterThan(540_000);
});
