import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { deliverAlerts } from '../../src/alerts/deliver.js';
import { appendEvents, readEvents } from '../../src/store/alerts/events.js';
import { began, ended, startAlerting } from './harness.js';

test('a reader that resumes misses no event while writers commit out of step', async () => {
  const { app } = await startAlerting();
  const { database } = app;
  let writing = true;
  const writers = Array.from({ length: 6 }, async (_, writer) => {
    for (let turn = 0; turn < 10; turn++) {
      const write = database.transaction(async ({ db, client }) => {
        await appendEvents(db, [{ type: 'test', message: `${writer}.${turn}`, data: { odd: '\0\ud800' } }]);
        await client.query('select pg_sleep($1)', [(writer % 3) / 500]);
        if (turn === 4) throw new Error('rolled back');
      });
      await write.catch((error) => expect(error.message).toBe('rolled back'));
    }
  });
  const written = Promise.all(writers).finally(() => {
    writing = false;
  });
  const seen = [];
  for (let isLast = false; !isLast; ) {
    isLast = !writing;
    seen.push(...(await readEvents(database.db, seen.at(-1)?.sequence ?? 0, 100)));
  }
  await written;
  expect(seen).toHaveLength(54);
  expect(seen).toEqual(await readEvents(database.db, 0, 100));
});

test('thousands of findings in several transactions give one alert and one all-clear', async () => {
  const { append, tick, flush, pass, webhook } = await startAlerting();
  const keys = Array.from({ length: 3000 }, (_, index) => `gap ${index}`);
  await append(...keys.map((key) => began(key)), began('brief'), ended('brief'), ended('never began'));
  await tick();
  await append(began('bad tick', { severity: 'critical' }), began('gap 0'));
  await tick();
  expect(webhook.received).toEqual([]);
  await flush();
  await append(...keys.map(ended));
  await pass('10 minutes');
  await tick();
  await append(ended('bad tick'));
  await tick();
  expect(await flush()).toEqual({ alerts: 0, allClears: 1, delivered: 1, pending: 0, error: null });
  await flush();

  const counts = { total: 3002, critical: 1, warning: 3001 };
  expect(webhook.received).toMatchObject([
    { type: 'alert', severity: 'critical', counts, simulated: false },
    { type: 'all-clear', alertId: webhook.received[0]?.id, counts },
  ]);
  expect(webhook.received.map(({ messages }) => [messages.length, ...messages.slice(0, 2)])).toEqual([
    [5, 'bad tick began.', 'gap 0 began.'],
    [5, 'bad tick ended.', 'gap 0 ended.'],
  ]);
});

test('an outage is one message, an old trouble hides no new one, and flapping does not spam', async () => {
  const { append, tick, flush, pass, titles } = await startAlerting();
  await append(began('breaker', { topic: 'providers' }));
  await pass('2 minutes');
  await tick();
  await pass('1 hour');
  await append(began('run', { topic: 'runs', causedBy: ['breaker'] }), began('stale', { causedBy: ['run'] }));
  await append(ended('breaker'));
  await flush();
  expect(titles()).toEqual(['alert (providers): 1 problem']);

  await append(began('worse', { topic: 'runs', causedBy: ['run'], severity: 'critical' }));
  await flush();
  await pass('2 days');
  await append(began('later', { causedBy: ['run'] }), ended('run'), ended('stale'));
  await flush();
  expect(titles()).toEqual([
    'alert (runs): 1 problem, 1 critical',
    'alert (findings): 1 problem',
    'all-clear (providers): 3 problems ended',
  ]);

  for (let turn = 0; turn < 5; turn++) {
    for (const event of [began('redis', { topic: 'services' }), ended('redis')]) {
      await append(event);
      await flush();
      await pass('10 minutes');
    }
  }
  const [alert, allClear] = ['alert (services): 1 problem', 'all-clear (services): 1 problem ended'];
  expect(titles()).toEqual([alert, allClear, alert]);
  await pass('1 hour');
  await tick();
  expect(titles()).toEqual([allClear]);
});

test('a failing webhook gets everything later, signed, in order and once from two workers', async () => {
  const alerting = await startAlerting({ worker: false, env: { BARKEEP_WEBHOOK_SECRET: 'sesame' } });
  const { app, append, flush, pass, open, webhook, logs, sql } = alerting;
  webhook.answerWith(307);
  await append(began('gap'), ended('gap'));
  const failed = await flush();
  expect(failed).toMatchObject({ delivered: 0, pending: 2, error: expect.stringContaining('answered 307') });
  await flush();
  expect(webhook.requests).toHaveLength(1);
  expect(JSON.stringify([failed, logs, await sql('select * from alerts')])).not.toContain('secret-token');

  webhook.answerWith(200);
  await pass('30 seconds');
  await Promise.all([app, await open()].map((worker) => deliverAlerts(worker, { flush: false })));
  expect(webhook.received.map(({ type }) => type)).toEqual(['alert', 'all-clear']);
  const [alertId, allClearId] = webhook.received.map(({ id }) => id);
  expect(webhook.requests.map(({ headers }) => headers['webhook-id'])).toEqual([
    alertId,
    alertId,
    allClearId,
  ]);
  for (const { headers, body } of webhook.requests) {
    const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
    expect(headers['webhook-signature']).toBe(
      `v1,${createHmac('sha256', 'sesame').update(signed).digest('base64')}`,
    );
  }

  webhook.answerWith(500);
  await append(began('another'));
  await flush();
  await pass('3 days');
  expect(await flush()).toMatchObject({ delivered: 0, pending: 0 });
});

test('without a URL alerts are recorded and logged, and a URL set later gets only new ones', async () => {
  const { append, flush, open, titles, logs, sql } = await startAlerting();
  const unhooked = await open({ BARKEEP_WEBHOOK_URL: '' });
  unhooked.simulated = true;
  await append(began('old'));
  await deliverAlerts(unhooked, { flush: true });
  expect(logs.join()).toContain('[Simulated data] Barkeep alert (findings): 1 problem');

  await append(ended('old'), began('new', { topic: 'account' }));
  await flush();
  expect(titles()).toEqual(['alert (account): 1 problem']);
  const stored = await sql('select delivery from alerts order by position');
  expect(stored.map(({ delivery }) => delivery)).toEqual(['logged', 'delivered', 'logged']);
});
