import { expect, test } from 'vitest';
import { reportOn } from '../../src/cli/checks.js';
import { describeHoles, findHoles } from '../../src/ingest/plan/holes.js';
import { MINUTE_MS } from '../../src/market/dates.js';
import { checkHealth } from '../../src/runtime/health.js';
import { retryHoles, startHistoryFill } from '../../src/runtime/history-fill.js';
import { startWorker } from '../../src/runtime/worker.js';
import { CAST } from '../../src/sandbox/index.js';
import { applySpec } from '../../src/spec/follow.js';
import { wantedHistory, wantHistoryOfAdded } from '../../src/spec/wants.js';
import { readRetries } from '../../src/store/coverage/history-retries.js';
import { writeSetting } from '../../src/store/settings.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { track } from '../../src/symbols/tracked.js';
import { PATIENTLY } from '../e2e/harness.js';
import { type Options, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';

const TIMING = { backoffMs: 5, probeAfterMs: 1 };
const OUTAGE = { kind: 'status', status: 503 } as const;

/** Unless a test starts a worker as a service, `historyFill` leaves the rounds to the test. */
async function startFilling(symbols: string, options: Options = {}) {
  const env = { ...POLYGON_ONLY, DATA_INGESTION_ACTIVE_SYMBOLS: symbols, ...options.env };
  const barkeep = await startBarkeep({ timing: TIMING, ...options, env });
  const { app, now, setClock } = barkeep;
  const { db } = app.database;
  const { workflow } = await app.temporal();
  const pass = (minutes: number) => setClock(new Date(now() + minutes * MINUTE_MS).toISOString());
  const finish = async () => {
    const ids = new Set((await readRetries(db)).flatMap(({ workflowId }) => workflowId ?? []));
    await Promise.all([...ids].map((id) => workflow.result(id)));
    return ids.size;
  };
  return {
    ...barkeep,
    workflow,
    pass,
    finish,
    /** Runs what is due after some minutes, and counts the backfills. */
    async after(minutes: number) {
      await retryHoles(app);
      pass(minutes);
      await retryHoles(app);
      return finish();
    },
    history: async () => (await checkHealth(app)).checks.history,
    holes: async () => describeHoles(await findHoles(db, await wantedHistory(db, true, now()), now())),
    grade: async (symbol: string) =>
      (await reportOn(app, [await requireSymbol(db, symbol)], {})).symbols[0]?.grade,
  };
}

test('a first fill that meets a 503 shows everywhere, and the history arrives by itself within five minutes', async () => {
  const barkeep = await startFilling('AAPL,MSFT', { worker: false });
  const { app, sandbox, workflow, eod, history, grade, pass, bars, takeRequests } = barkeep;
  const other = await barkeep.open();
  for (const each of [app, other]) await startWorker(each, { isService: true, timing: TIMING });
  const lift = sandbox.inject(OUTAGE);
  const [first = [], second = []] = await Promise.all([startHistoryFill(app), startHistoryFill(other)]);
  expect([...first, ...second].map(({ workflowId }) => workflowId)).toEqual(
    Array(2).fill('backfill-history'),
  );
  expect(await first[0]?.result()).toMatchObject({ status: 'incomplete', outage: true });
  lift();

  await eod();
  takeRequests();
  const daily = await eod();
  expect(takeRequests('polygon').length).toBeLessThanOrEqual(4);
  expect(daily.status).toBe('incomplete');
  expect(daily.failures).toMatchObject([
    { symbol: 'AAPL', missing: '2023-10-16 to 2025-10-13', reason: expect.stringContaining('503') },
    { symbol: 'MSFT', missing: '2023-10-16 to 2025-10-13' },
  ]);
  expect(await history()).toEqual({
    status: 'degraded',
    reason: expect.stringContaining('AAPL (2023-10-16 to 2025-10-13), MSFT (2023-10-16 to 2025-10-13)'),
  });
  expect([(await bars('AAPL')).length, await grade('AAPL')]).toEqual([2, 'D']);

  const standing = workflow.getHandle('historyFill-standing');
  await standing.signal('look');
  await expect.poll(async () => (await history()).reason, PATIENTLY).toContain('The next try is at');
  pass(2);
  await standing.signal('look');
  await expect.poll(history, PATIENTLY).toEqual({ status: 'ok', reason: 'has no holes' });
  expect(await bars('AAPL')).toEqual(barkeep.truth('AAPL', '2023-10-16', '2025-10-15'));
  expect([(await eod()).status, await grade('AAPL')]).toEqual(['complete', 'A']);

  // The session before the newest now waits for its second reading, which is the daily run's.
  barkeep.setClock('2025-10-16T20:25Z');
  expect(await history()).toMatchObject({ status: 'ok' });

  await barkeep.finish();
  const unwilling = await barkeep.open({ ENABLE_HISTORICAL_BACKFILL: 'false' });
  expect(await startHistoryFill(unwilling)).toEqual([]);
  await standing.signal('look');
  expect(await standing.result()).toEqual({ status: 'complete', message: 'No history is wanted.' });
  await saveHistory('history-fill', standing);
});

test('with no worker to fill it, a history that a backfill failed on is a hole, and one never asked for a note', async () => {
  const { sandbox, backfill, eod, history, grade } = await startFilling('AAPL,MSFT');
  expect(await eod()).toMatchObject({
    status: 'complete',
    notes: [expect.stringContaining('No backfill has run')],
  });
  const lift = sandbox.inject({ kind: 'status', status: 400, path: /AAPL/ });
  await backfill({ symbols: ['AAPL'] });
  lift();
  expect(await eod()).toMatchObject({
    failures: [{ symbol: 'AAPL', missing: '2023-10-16 to 2025-10-13' }],
    notes: [],
  });
  expect([(await history()).status, await grade('AAPL')]).toEqual(['degraded', 'D']);

  await backfill({ symbols: ['AAPL'] });
  expect([(await eod()).status, (await history()).status]).toEqual(['complete', 'ok']);
});

test("the default history gives way to a shorter plan, and a spec's names that limit", async () => {
  const { app, finish, eod, history } = await startFilling('AAPL', { env: { POLYGON_HISTORY_YEARS: '1' } });
  await startHistoryFill(app);
  await finish();
  expect([(await eod()).status, (await history()).status]).toEqual(['complete', 'ok']);

  await applySpec(app, { track: [{ symbols: ['AAPL'], timeframes: ['1d'], history: '2024-01-02' }] });
  expect((await eod()).failures).toMatchObject([
    { missing: '2024-01-02 to 2024-10-15', reason: expect.stringContaining('POLYGON_HISTORY_YEARS') },
  ]);
});

test('a typo is given up on and holds back no other hole, and days outside a listing are none', async () => {
  const barkeep = await startFilling(`NOSUCH,${CAST.newListing.ticker}`);
  const { app, sandbox, after, finish, holes, takeRequests, backfill } = barkeep;
  await startHistoryFill(app);
  await finish();
  expect(await holes()).toBe('1 hole in the history: NOSUCH (2023-10-16 to 2025-10-14)');

  expect(await after(0.5)).toBe(0);
  await barkeep.sql('update history_retries set answered_tries = 7');
  expect(await after(1)).toBe(1);
  takeRequests();
  expect([await after(600), takeRequests()]).toEqual([0, []]);

  // As `symbols add` does it, with the corporate actions out of reach.
  await track(app, ['IBM']);
  const lift = sandbox.inject({ ...OUTAGE, path: /dividends/ });
  await backfill({ symbols: ['IBM'] });
  lift();
  expect(await holes()).toContain('IBM (corporate actions, 2023-10-17 to 2025-10-14)');
  takeRequests();
  expect(await after(1)).toBe(1);
  expect(takeRequests().join()).not.toContain('NOSUCH');
  expect(await holes()).toMatch(/^1 hole in the history: NOSUCH/);
});

test("a spec's history is wanted too, of the whole market and of minutes", async () => {
  const barkeep = await startFilling('AAPL');
  const { app, sandbox, after, holes, grade, eod } = barkeep;
  await applySpec(app, {
    track: [
      { symbols: ['*'], timeframes: ['1d'], history: '2025-10-06' },
      { symbols: ['IBM'], timeframes: ['1m'], history: '2025-10-13' },
    ],
  });
  expect(await holes()).toBe(
    '2 holes in the history: the whole market (2025-10-06 to 2025-10-14), IBM (minute bars, 2025-10-13 to 2025-10-14)',
  );
  const lift = sandbox.inject({ kind: 'status', status: 400, path: /grouped.*2025-10-06/ });
  expect(await after(1)).toBe(2);
  expect(await holes()).toBe('1 hole in the history: the whole market (2025-10-06)');
  expect(await grade('KO')).toBe('D');
  lift();
  expect((await eod()).failures).toMatchObject([{ symbol: 'the whole market', missing: '2025-10-06' }]);

  expect(await after(1)).toBe(1);
  expect([await holes(), await grade('KO')]).toEqual([expect.stringMatching(/^0 holes/), 'A']);
});

test('a hole that another backfill is filling is left to it', async () => {
  const { app, sandbox, workflow, start, after, holes } = await startFilling('AAPL');
  await track(app, ['IBM']);
  await wantHistoryOfAdded(app.database.db, app.config);
  sandbox.inject({ kind: 'hang', path: /IBM/ });
  const running = await start('backfill', { symbols: ['IBM'] });
  await expect.poll(() => sandbox.requests.length, PATIENTLY).toBe(1);
  await expect
    .poll(async () => (await workflow.count(`ExecutionStatus = 'Running'`)).count, PATIENTLY)
    .toBe(1);
  expect(await after(10)).toBe(0);
  expect(await holes()).toMatch(/^1 hole in the history: IBM/);
  await running.cancel();
});

test('a store of 0.1.0 has its events read again with the same backoff, though no history is wanted', async () => {
  const barkeep = await startFilling('AAPL', { env: { ENABLE_HISTORICAL_BACKFILL: 'false' } });
  const { app, sandbox, backfill, sql, finish, after, history } = barkeep;
  await backfill({ from: '2025-08-01', to: '2025-08-29' });
  await writeSetting(app.database.db, 'events_to_reread', 'true');
  await sql(`update series set failed = fetched, settled = '{}' where dataset = 'actions'`);
  const lift = sandbox.inject(OUTAGE);
  expect(await startHistoryFill(app)).toHaveLength(1);
  await finish();
  lift();
  expect(await history()).toMatchObject({
    status: 'degraded',
    reason: expect.stringContaining('read again'),
  });

  expect([await after(0.5), await after(0.5)]).toEqual([0, 1]);
  expect(await history()).toEqual({ status: 'ok', reason: 'none is being filled' });
  expect(await retryHoles(app)).toEqual({ holes: 0, waitMs: null });
});
