import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { LARGE_CAPS } from '../../src/market/large-caps.js';
import { SLOW } from '../runtime/embedded/harness.js';
import { POLYGON_ONLY } from '../support/barkeep.js';
import { externalServers, PATIENTLY, start, startWorkerProcess } from './harness.js';

const YEAR = { from: '2024-01-02', to: '2024-12-31' };

/** Stands between one worker and the sandbox, to tell its requests from the other's. It holds them until opened. */
async function countingProxy(target: string) {
  const proxy = { url: '', requests: 0, open: () => {} };
  const opened = new Promise<void>((resolve) => {
    proxy.open = resolve;
  });
  const server = createServer(async ({ url, headers }, response) => {
    proxy.requests += 1;
    await opened;
    request(target + url, { headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)),
    )
      .on('error', () => response.destroy())
      .end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

test('a worker killed in the middle of a backfill loses and duplicates nothing', SLOW, async () => {
  const barkeep = await externalServers({ env: POLYGON_ONLY });
  const symbols = LARGE_CAPS.slice(0, 40);
  const stored = async () => (await barkeep.sql('select count(*) from daily_bars'))[0]?.count;
  const doomed = await startWorkerProcess(barkeep.env);
  const lift = barkeep.sandbox.inject({ kind: 'hang', after: 35 });
  const run = await barkeep.start('backfill', { symbols, ...YEAR });
  await expect.poll(() => barkeep.sandbox.requests.length, PATIENTLY).toBeGreaterThan(35);
  await expect.poll(stored, PATIENTLY).toBeGreaterThan(0);
  await doomed.signal('SIGKILL');
  expect(await stored()).toBeLessThan(40 * 252);

  lift();
  await startWorkerProcess(barkeep.env);
  expect(await run.result()).toMatchObject({ status: 'complete', bars: { revised: 0 } });
  for (const symbol of symbols)
    expect(await barkeep.bars(symbol)).toEqual(barkeep.truth(symbol, YEAR.from, YEAR.to));
  expect(await stored()).toBe(40 * 252);
  expect(await barkeep.sql('select * from daily_bar_revisions')).toEqual([]);
});

test(
  'two workers share one quota without a 429, and Ctrl-C cancels the run that waits for it',
  SLOW,
  async () => {
    const quota = 30;
    const { env, sandbox, app } = await externalServers({
      env: POLYGON_ONLY,
      sandbox: { quotas: { polygon: quota } },
    });
    const proxies = await Promise.all([countingProxy(sandbox.url), countingProxy(sandbox.url)]);
    await Promise.all(proxies.map(({ url }) => startWorkerProcess({ ...env, POLYGON_BASE_URL: url })));
    const backfill = start(env, 'backfill', ...LARGE_CAPS, '--from', YEAR.from, '--to', YEAR.to);
    // Otherwise one worker could spend the whole quota before the other has a task.
    await expect.poll(() => proxies.every(({ requests }) => requests > 0), PATIENTLY).toBe(true);
    for (const { open } of proxies) open();
    await expect
      .poll(() => sandbox.requests.filter(({ status }) => status).length, PATIENTLY)
      .toBeGreaterThanOrEqual(quota);

    expect(await backfill.signal('SIGINT')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Cancelled.'),
    });
    expect(sandbox.requests.map(({ status }) => status)).toEqual(Array(quota).fill(200));
    const { workflow } = await app.temporal();
    await expect
      .poll(async () => (await workflow.count("ExecutionStatus = 'Canceled'")).count, PATIENTLY)
      .toBe(1);
  },
);
