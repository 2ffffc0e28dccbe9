import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { POLYGON_ONLY } from '../../support/barkeep.js';
import { createDatabase } from '../../support/services.js';
import { cli, externalServers, NOWHERE, PATIENTLY, start } from '../harness.js';
import { PANEL_QUERIES, RULES } from './infra.js';
import { which } from './machine.js';

const URL_IN_LOG = /"url":"([^"]+)"/;
const TOKEN = { BARKEEP_API_TOKEN: 'a-token-for-this-test', BARKEEP_METRICS_PORT: '0' };
const headers = { authorization: `Bearer ${TOKEN.BARKEEP_API_TOKEN}` };

const scrape = async (url: string) => (await fetch(`${url}/metrics`, { headers })).text();
const statusOf = async (url: string) => (await fetch(url)).status;

test('the scrapes count what happened, and have every metric that the rules and the dashboard name', async () => {
  const barkeep = await externalServers({ env: { ...POLYGON_ONLY, ...TOKEN, BARKEEP_STREAM: 'polygon' } });
  const { env, sandbox } = barkeep;
  const [api = '', worker = ''] = await Promise.all(
    ['serve', 'worker'].map((command) => start(env, command).printed(URL_IN_LOG)),
  );
  await expect.poll(() => statusOf(`${worker}/health/ready`), PATIENTLY).toBe(200);
  expect(await statusOf(`${worker}/health/live`)).toBe(200);
  for (const url of [api, worker]) expect(await statusOf(`${url}/metrics`)).toBe(401);

  sandbox.inject({ kind: 'status', status: 503, times: 1 });
  await barkeep.backfill({ symbols: ['AAPL'], from: '2025-01-02', to: '2025-01-31' });
  for (const _ of ['miss', 'hit']) await fetch(`${api}/v1/bars/AAPL`, { headers });
  await barkeep.start('noSuchWorkflow');
  await expect.poll(() => scrape(worker), PATIENTLY).toContain('workflow_task_execution_failed');

  const [state, work] = await Promise.all([scrape(api), scrape(worker)]);
  expect(work.split('\n')).toEqual(
    expect.arrayContaining([
      `barkeep_provider_requests_total{provider="polygon",outcome="ok"} ${sandbox.requests.length - 1}`,
      'barkeep_provider_requests_total{provider="polygon",outcome="server_error"} 1',
      `barkeep_quota_wait_seconds_count{provider="polygon"} ${sandbox.requests.length}`,
      'barkeep_bars_written_total{source="polygon",timeframe="1d",change="added"} 20',
    ]),
  );
  expect(state.split('\n')).toEqual(
    expect.arrayContaining([
      'barkeep_cache_reads_total{result="hit"} 1',
      'barkeep_cache_reads_total{result="miss"} 1',
      'barkeep_provider_breaker_state{provider="polygon"} 0',
      'barkeep_stale_symbols 3',
      'barkeep_workers 1',
    ]),
  );
  expect(state + work).not.toContain('AAPL');

  const scraped = new Set((state + work).match(/^\w+/gm));
  const named = [...RULES.map(({ expr }) => expr), ...PANEL_QUERIES]
    .join()
    .match(/\b(barkeep|temporal|process)_\w+/g);
  expect(named?.filter((name) => !scraped.has(name))).toEqual([]);
  // prom-client's own metrics of Node break the naming rules.
  const input = work.replace(/^(# \w+ )?nodejs_.*\n/gm, '');
  execFileSync(which('promtool'), ['check', 'metrics'], { input });

  const clash = await cli({ ...env, BARKEEP_METRICS_PORT: new URL(worker).port }, 'worker');
  expect(clash).toMatchObject({ code: 2, stderr: expect.stringContaining('Change BARKEEP_METRICS_PORT') });
  const stream = await start(env, 'stream').printed(URL_IN_LOG);
  await expect.poll(() => statusOf(`${stream}/health/ready`), PATIENTLY).toBe(200);
  expect(await scrape(stream)).toContain('barkeep_bars_written_total');
});

test('with its servers away, a scrape says so and leaves out what it cannot know', async () => {
  const { env } = await externalServers({ env: TOKEN });
  const database = await createDatabase();
  onTestFinished(database.drop);
  const api = await start({ ...env, DATABASE_URL: database.url, TEMPORAL_ADDRESS: NOWHERE }, 'serve').printed(
    URL_IN_LOG,
  );
  expect(await scrape(api)).toContain('barkeep_open_findings{severity="critical"} 0');
  await database.drop();
  const text = await scrape(api);
  expect(text).toContain('barkeep_check_ok{check="temporal"} 0');
  expect(text).toContain('barkeep_check_ok{check="database"} 0');
  expect(text).not.toMatch(/barkeep_(open_findings|stale_symbols|workers)/);
});

test('an outage opens the breaker in the scrape of another process', async () => {
  const barkeep = await externalServers({ env: { ...POLYGON_ONLY, ...TOKEN }, worker: true });
  const api = await start(barkeep.env, 'serve').printed(URL_IN_LOG);
  barkeep.sandbox.inject({ kind: 'status', status: 503 });
  await barkeep.start('backfill', { from: '2025-01-02', to: '2025-01-31' });
  await expect
    .poll(() => scrape(api), PATIENTLY)
    .toContain('barkeep_provider_breaker_state{provider="polygon"} 2');
});
