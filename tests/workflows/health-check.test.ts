import { expect, test } from 'vitest';
import { checkHealth } from '../../src/runtime/health.js';
import { inspectHealth } from '../../src/runtime/health-watch.js';
import { recentRuns } from '../../src/runtime/runs.js';
import { registerSchedules } from '../../src/runtime/schedules.js';
import type { HealthSummary } from '../../workflows/health-check.js';
import { began, startAlerting } from '../alerts/harness.js';
import { cli, json, NOWHERE, PATIENTLY, start } from '../e2e/harness.js';
import { POLYGON_ONLY } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';

test('an outage, its incomplete run and the stale data are one alert, and a typo is none', async () => {
  const barkeep = await startAlerting({ env: POLYGON_ONLY, timing: { probeAfterMs: 1 } });
  const { app, sandbox, eod, backfill, setClock, pass, titles, webhook, takeRequests } = barkeep;
  const { workflow } = await app.temporal();
  const opens = (open: object) =>
    expect.poll(async () => (await inspectHealth(app)).open, PATIENTLY).toEqual(open);
  await eod();
  await expect(backfill({ from: 'yesterday' })).rejects.toThrow();
  await backfill({ symbols: ['not a ticker!'] });

  setClock('2025-10-17T15:00Z');
  const lift = sandbox.inject({ kind: 'status', status: 503 });
  await workflow.execute('dailyEod', { workflowId: 'dailyEod-2025-10-16T20:30:00Z', taskQueue: 'barkeep' });
  // Temporal lists a closed run a moment late.
  await expect
    .poll(async () => (await workflow.count(`ExecutionStatus != 'Running'`)).count, PATIENTLY)
    .toBe(4);
  await opens({ providers: 1, runs: 1, freshness: 3 });
  await pass('2 minutes');
  takeRequests();
  const check = await barkeep.start('healthCheck');
  expect(await check.result()).toMatchObject({
    status: 'degraded',
    message: 'Open troubles: freshness 3, providers 1, runs 1.',
  });
  expect(await check.query('progress')).toMatchObject({ done: 2, total: 2 });
  await saveHistory('health-check', check);
  expect(takeRequests()).toEqual([]);
  expect(webhook.received[0]?.messages[0]).toMatch(/^The breaker for polygon is open: .*503/);
  expect(titles()).toEqual(['alert (providers): 5 problems']);

  lift();
  await eod();
  await opens({});
  await pass('5 minutes');
  expect(await barkeep.run<HealthSummary>('healthCheck')).toMatchObject({
    status: 'ok',
    message: 'All is well.',
  });
  expect(titles()).toEqual(['all-clear (providers): 5 problems ended']);
  expect((await recentRuns(app, 20)).map(({ id }) => id).join()).not.toContain('healthCheck');
  expect(
    await barkeep.sql(
      `select data ->> 'status' as status from event_log where type = 'run.finished' and data ->> 'type' = 'dailyEod' order by sequence`,
    ),
  ).toEqual([{ status: 'complete' }, { status: 'incomplete' }, { status: 'complete' }]);
});

test('Redis, refused keys, a timeout and stopped or overdue schedules are each said once', async () => {
  const { app, sql, setClock } = await startAlerting({
    worker: false,
    env: { REDIS_URL: `redis://${NOWHERE}` },
  });
  const client = await app.temporal();
  await registerSchedules(client, app.config);
  await client.schedule.getHandle('barkeep-symbol-sync').pause();
  await client.schedule.getHandle('barkeep-fundamentals-sync').delete();
  await client.schedule.getHandle('barkeep-daily-eod').trigger('BUFFER_ONE');
  await client.workflow.start('backfill', {
    workflowId: 'slow',
    taskQueue: 'barkeep',
    workflowExecutionTimeout: 1,
  });
  await sql(
    `insert into provider_config (provider_name, rate_limit_per_minute, configured_rate) values ('alpaca', 1, 1)`,
  );
  await sql(
    `insert into provider_status (provider_name, outcome, error, contacted_at) values ('alpaca', 'refused', 'Bad key.', now())`,
  );
  setClock(new Date(Date.now() + 18 * 3_600_000).toISOString());

  const said = async () => {
    expect((await inspectHealth(app)).unchecked).toEqual([]);
    // Another schedule may happen to fire during the test.
    const events = await sql(
      `select message from event_log where trouble_key !~ '(?<!dailyEod):overdue' order by trouble_key`,
    );
    return events.map(({ message }) => message);
  };
  const expected = [
    'alpaca refuses its credentials: Bad key.',
    'The run slow timed out.',
    'dailyEod is overdue',
    'barkeep-fundamentals-sync has been deleted',
    'barkeep-symbol-sync is paused',
    'Redis is unreachable',
  ].map((text) => expect.stringContaining(text));
  await expect.poll(said, { ...PATIENTLY, interval: 200 }).toEqual(expected);
  expect(await said()).toEqual(expected);
});

test('a stream whose last holder has died is a trouble until another takes over', async () => {
  const { app, sql } = await startAlerting();
  await sql(
    `insert into live_streams values ('orders', null, 'streaming', null, now() - interval '3 minutes')`,
  );
  expect((await inspectHealth(app)).open).toEqual({ streams: 1 });
  await sql('update live_streams set seen_at = now()');
  expect((await inspectHealth(app)).open).toEqual({});
});

test('the command line follows events and lists alerts, and a failing webhook shows in health', async () => {
  const { app, env, append, flush, webhook } = await startAlerting();
  webhook.answerWith(404);
  await append(began('first'), began('second'));
  await flush();
  expect((await checkHealth(app)).checks.alerts).toEqual({
    status: 'degraded',
    reason: expect.stringContaining('404'),
  });

  const following = start(env, 'events', '--after', '1', '--follow', '--format', 'json');
  const [alerts, tested] = await Promise.all([json(env, 'alerts', 'list'), cli(env, 'alerts', 'test')]);
  expect(alerts).toMatchObject([{ type: 'alert', open: 2, delivery: 'pending', attempts: 1 }]);
  expect(tested).toMatchObject({ code: 1, stderr: expect.stringContaining('The webhook answered 404') });
  await following.printed(/second/);
  await append(began('third'));
  await following.printed(/third/);
  const { code, stdout } = await following.signal('SIGINT');
  expect(code).toBe(0);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).message),
  ).toEqual(['second began.', 'third began.']);
});
