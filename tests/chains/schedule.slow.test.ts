import { expect, test } from 'vitest';
import { inspectHealth } from '../../src/runtime/health-watch.js';
import { registerSpecSchedules } from '../../src/runtime/spec-schedules.js';
import { saveConfiguredChains } from '../../src/spec/chains.js';
import { applySpec } from '../../src/spec/follow.js';
import { specSchema } from '../../src/spec/schema.js';
import { POLYGON_ONLY } from '../support/barkeep.js';
import { soon } from '../support/soon.js';
import { startChains } from './harness.js';

const env = { ...POLYGON_ONLY, BARKEEP_CHAINS: 'AAPL,MSFT', BARKEEP_CHAINS_MAX_DAYS: '10' };

async function startScheduled(now: string, more: Record<string, string> = {}) {
  const barkeep = await startChains({ now, env: { ...env, ...more } });
  const { app, setClock, capture, sql } = barkeep;
  await registerSpecSchedules(app);
  return {
    ...barkeep,
    /** What the schedule's run does if it starts then. */
    fire(time: string) {
      setClock(time);
      return capture({ scheduled: true });
    },
    async troubles(time: string) {
      setClock(time);
      expect((await inspectHealth(app)).unchecked).toEqual([]);
      const open = await sql(
        `select message from troubles where topic = 'chains' and ended_at is null order by id`,
      );
      return open.map(({ message }) => message);
    },
  };
}

test('the schedule is off until asked for, and a spec takes the place of the variable', async () => {
  const { app, open } = await startChains({ worker: false });
  const times = async () => {
    const { spec, action } = await (await app.temporal()).schedule
      .getHandle('barkeep-option-chains')
      .describe();
    expect([spec.timezone, action.args]).toEqual(['America/New_York', [{ scheduled: true, retries: 5 }]]);
    return spec.calendars?.map(({ hour, minute }) => `${hour[0]?.start}:${minute[0]?.start}`);
  };
  await registerSpecSchedules(app);
  await expect(times()).rejects.toThrow(/not found/);

  const asking = await open(env);
  await registerSpecSchedules(asking);
  expect(await times()).toEqual(['12:45', '15:45']);
  await applySpec(app, specSchema.parse({ chains: [{ symbols: ['SPY'], at: '10:30' }] }));
  await registerSpecSchedules(asking);
  expect(await times()).toEqual(['10:30']);

  await applySpec(app, {});
  await saveConfiguredChains(app.database.db, asking.config);
  // As a command's own worker would, which lacks the variable.
  await registerSpecSchedules(app);
  expect(await times()).toEqual(['12:45', '15:45']);
  await saveConfiguredChains(app.database.db, app.config);
  await registerSpecSchedules(app);
  await expect(times()).rejects.toThrow(/not found/);
});

test('a run captures what is due, once, with holidays and half days in mind', async () => {
  const { fire, takeRequests, troubles, capture } = await startScheduled('2025-11-26T13:00Z');
  const idle = { status: 'idle', message: 'No chain is due.', requests: 0 };
  const made = (session: string) => ({
    status: 'complete',
    captures: Array(2).fill({ session, offHours: false }),
  });

  expect(await fire('2025-11-26T17:45Z')).toMatchObject(idle);
  // Neither of these is the day's capture: one is too early, and the other too narrow.
  await capture();
  await fire('2025-11-26T20:30Z').then(() => capture({ symbols: ['AAPL'], maxDays: 2 }));
  expect(await fire('2025-11-26T20:44:58Z')).toMatchObject(made('2025-11-26'));
  takeRequests();
  expect(await fire('2025-11-26T20:50Z')).toMatchObject(idle);
  expect(await fire('2025-11-27T20:45Z')).toMatchObject({
    ...idle,
    notes: [expect.stringContaining('Thanksgiving')],
  });
  expect(takeRequests()).toEqual([]);
  expect(await fire('2025-11-28T17:45Z')).toMatchObject(made('2025-11-28'));
  expect(await fire('2025-11-28T20:45Z')).toMatchObject(idle);
  expect(await troubles('2025-12-01T15:00Z')).toEqual([]);
});

test('a missed capture raises an alert, although no worker ran, and a late one is marked', async () => {
  const { fire, troubles, chain, sandbox, setClock, app } = await startScheduled('2025-10-13T19:55Z', {
    BARKEEP_CHAINS: 'AAPL,MSFT,NOSUCH',
    DATA_INGESTION_MAX_RETRIES: '0',
  });
  // It was asked for only after that day's time.
  expect(await troubles('2025-10-13T21:00Z')).toEqual([]);

  const late = await fire('2025-10-15T21:30Z');
  expect(late.status).toBe('incomplete');
  expect(late.failures).toEqual([
    { symbol: 'AAPL', reason: 'It was not captured while the market was open.' },
    { symbol: 'MSFT', reason: 'It was not captured while the market was open.' },
    { symbol: 'NOSUCH', reason: 'polygon lists no options on it.' },
  ]);
  expect((await chain('AAPL')).capture).toMatchObject({ session: '2025-10-15', offHours: true });
  const lost = ['2025-10-14', '2025-10-15'].map(
    (session) =>
      `The option chains of ${session} were missed for AAPL, MSFT, and no source has past chains. No worker captured them before the close.`,
  );
  expect(await troubles('2025-10-15T21:31Z')).toEqual(lost);

  const lift = sandbox.inject({ kind: 'status', status: 503, path: /options\/MSFT/ });
  await fire('2025-10-16T19:45Z');
  lift();
  expect(await troubles('2025-10-16T19:55Z')).toEqual(lost);
  expect(await troubles('2025-10-16T20:05Z')).toEqual([
    ...lost,
    expect.stringMatching(/2025-10-16 were missed for MSFT, .*503/),
  ]);

  setClock('2025-10-17T19:45Z');
  await (await app.temporal()).schedule.getHandle('barkeep-option-chains').trigger();
  await soon(async () => expect((await chain('MSFT')).capture.session).toBe('2025-10-17'));
  expect(await troubles('2025-10-17T20:05Z')).toEqual([]);
});

test('a partial capture is due again, and is reported if it stays partial', async () => {
  const { fire, troubles, sandbox } = await startScheduled('2025-10-15T13:00Z', {
    YAHOO_ENABLED: 'true',
    BARKEEP_CHAINS_SOURCE: 'yahoo',
  });
  sandbox.inject({ kind: 'empty', path: /AAPL.*date=/, times: 1 });
  sandbox.inject({ kind: 'empty', path: /MSFT.*date=/ });
  expect(await fire('2025-10-15T19:45Z')).toMatchObject({ failed: 2 });
  expect(await fire('2025-10-15T19:50Z')).toMatchObject({ failures: [{ symbol: 'MSFT' }] });
  expect(await troubles('2025-10-15T20:05Z')).toEqual([
    expect.stringMatching(/^The option chains of 2025-10-15 are partial for MSFT, .* expire on 2025-10-24/),
  ]);
});

test('an edit neither hides a missed day nor ends its alert', async () => {
  const { app, troubles, setClock } = await startScheduled('2025-10-14T13:00Z');
  async function ask(time: string, ...symbols: string[]) {
    setClock(time);
    await applySpec(app, specSchema.parse({ chains: [{ symbols, maxDays: 10 }] }));
    await registerSpecSchedules(app);
  }
  await ask('2025-10-14T13:01Z', 'AAPL');
  await ask('2025-10-14T19:55Z', 'AAPL', 'NVDA');
  const lost = [expect.stringContaining('2025-10-14 were missed for AAPL, and')];
  expect(await troubles('2025-10-14T20:05Z')).toEqual(lost);
  await ask('2025-10-15T19:55Z', 'IBM');
  expect(await troubles('2025-10-15T20:05Z')).toEqual(lost);
});
