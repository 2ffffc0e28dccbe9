import { expect } from 'vitest';
import type { Env } from '../../src/base/env.js';
import { sql } from '../runtime/embedded/harness.js';
import { cli, JANUARY, json, logLines, start, startWorkerProcess, stdoutOf } from './harness.js';

/** Runs `migrate`, `worker` and `serve` as separate processes on an empty database, and a backfill through them. */
export async function expectPartsToWork(env: Env): Promise<void> {
  expect(await stdoutOf(cli(env, 'migrate'))).toMatch(/^Applied 0001-market-data/);
  const serve = start(env, 'serve');
  const [worker, url] = await Promise.all([startWorkerProcess(env), serve.printed(/"url":"([^"]+)"/)]);

  expect(await json(env, 'backfill', 'AAPL', ...JANUARY)).toMatchObject({ status: 'complete' });
  expect(await (await fetch(`${url}/v1/bars/AAPL`)).json()).toHaveProperty('bars.length', 20);

  const panel = await (await fetch(`${url}/v1/bars?symbols=AAPL&adjust=all&fields=close`)).json();
  const closes = await sql(
    { postgres: { url: env.DATABASE_URL ?? '' } },
    `select close from data_ingestion.adjusted_bars('{AAPL}') order by "timestamp"`,
  );
  expect(closes).toHaveLength(20);
  expect(panel).toMatchObject({
    bars: closes.map(({ close }) => ({ close: expect.closeTo(Number(close), 9) })),
  });

  const [worked, served] = await Promise.all([worker.signal('SIGTERM'), serve.signal('SIGTERM')]);
  expect([worked.code, served.code]).toEqual([0, 0]);
  expect(logLines(worked.stderr)).toContainEqual(expect.objectContaining({ status: 'complete', added: 20 }));
  expect(logLines(served.stderr)).toMatchObject([{ level: 'info', msg: 'HTTP is ready' }]);
}
