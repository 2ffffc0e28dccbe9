import { expect, test } from 'vitest';
import { cli, externalServers, JSON_FORMAT, json, NOWHERE } from '../e2e/harness.js';

test('doctor passes a working set-up', async () => {
  const { env } = await externalServers();
  const checks = ['configuration', 'postgres', 'redis', 'temporal', 'polygon', 'alpaca', 'yahoo'];
  expect(await json(env, 'doctor')).toMatchObject(checks.map((check) => ({ check, status: 'ok' })));
});

test('doctor names the variable behind every failure, and shows no secret', async () => {
  const secret = 'correct-horse-battery';
  const { env } = await externalServers();
  const broken = {
    ...env,
    DATABASE_URL: env.DATABASE_URL.replace(/:\w+@/, `:${secret}@`),
    REDIS_URL: env.REDIS_URL.replace(/:\w+@/, `:${secret}@`),
    TEMPORAL_NAMESPACE: 'missing',
    POLYGON_API_KEY: secret,
    ALPACA_SECRET_KEY: secret,
    YAHOO_BASE_URL: `http://${NOWHERE}`,
    BARKEEP_LOG_LEVEL: 'debug',
  };
  const { code, stdout, stderr } = await cli(broken, 'doctor', ...JSON_FORMAT);

  const fixes = {
    postgres: 'DATABASE_URL',
    redis: 'REDIS_URL',
    temporal: 'TEMPORAL_NAMESPACE',
    polygon: 'POLYGON_API_KEY',
    alpaca: 'ALPACA_SECRET_KEY',
    yahoo: 'YAHOO_',
  };
  expect(JSON.parse(stdout).slice(1)).toEqual(
    Object.entries(fixes).map(([check, fix]) => ({
      check,
      status: 'failed',
      detail: expect.stringContaining(fix),
    })),
  );
  expect(code).toBe(1);
  expect(stdout + stderr).not.toContain(secret);
});
