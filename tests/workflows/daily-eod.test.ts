import { expect, test } from 'vitest';
import { LARGE_CAPS } from '../../src/market/large-caps.js';
import { registerSchedules } from '../../src/runtime/schedules.js';
import { addClosure } from '../../src/store/symbols/closures.js';
import { track } from '../../src/symbols/tracked.js';
import { POLYGON_ONLY, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { moment } from '../support/moment.js';
import { soon } from '../support/soon.js';

test.each([100, 10_000])(
  'a steady run for %i symbols costs four Polygon requests, and two to Alpaca for the events of each 200',
  async (size) => {
    const barkeep = await startBarkeep({ now: '2025-10-14T21:00Z', sandbox: { extraSymbols: size - 100 } });
    const extras = barkeep.sandbox.market
      .tickers('2025-10-14')
      .filter((ticker) => /^X[A-Z]{3}$/.test(ticker));
    await track(barkeep.app, [...LARGE_CAPS, ...extras]);
    await barkeep.eod();
    barkeep.takeRequests();
    barkeep.setClock('2025-10-15T20:30Z');
    const summary = await barkeep.eod();
    expect(summary).toMatchObject({
      status: 'complete',
      symbols: size,
      bars: { added: size, unchanged: size },
    });
    const asked = barkeep.takeRequests().map((path) => path.split('?')[0]?.split('/').at(-1));
    const events = Array(2 * Math.ceil(size / 200)).fill('corporate-actions');
    expect(asked.sort()).toEqual(['2025-10-14', '2025-10-15', ...events, 'dividends', 'splits']);
  },
  180_000,
);

test('with Yahoo alone it costs one request a symbol', async () => {
  const barkeep = await startBarkeep({ now: '2025-10-14T21:00Z', env: YAHOO_ONLY });
  await barkeep.backfill();
  barkeep.setClock('2025-10-15T20:30Z');
  expect(await barkeep.eod()).toMatchObject({ status: 'complete', requests: 3, bars: { added: 3 } });
});

test('it rereads the previous session, keeps the old version, and fills all that was missed', async () => {
  const barkeep = await startBarkeep({ now: '2025-07-01T21:00Z' });
  await barkeep.eod();
  const [, first] = await barkeep.bars('AAPL');
  const before = await moment(barkeep);
  barkeep.sandbox.market.correct('AAPL', '2025-07-01', { volume: 98_383 });

  barkeep.setClock('2025-09-04T13:00Z');
  expect(await barkeep.eod()).toMatchObject({ status: 'complete', to: '2025-09-03', bars: { revised: 1 } });
  expect(await barkeep.bars('AAPL')).toEqual(barkeep.truth('AAPL', '2025-06-30', '2025-09-03'));
  expect(await barkeep.bars('AAPL', { from: '2025-07-01', to: '2025-07-01' })).toEqual([
    { ...first, volume: 98_383 },
  ]);
  expect(await barkeep.bars('AAPL', { from: '2025-07-01', asOf: before })).toEqual([first]);
});

test('daily updates across a split give the same series as a fresh backfill', async () => {
  const daily = await startBarkeep({ env: YAHOO_ONLY });
  for (const date of ['06', '07', '10', '11']) {
    daily.setClock(`2024-06-${date}T21:00Z`);
    expect(await daily.eod({ symbols: ['NVDA'] })).toMatchObject({
      status: 'complete',
      bars: { revised: 0 },
    });
  }
  const fresh = await startBarkeep({ now: '2024-06-11T21:00Z', env: YAHOO_ONLY });
  await fresh.backfill({ symbols: ['NVDA'], from: '2024-06-05' });
  const series = await daily.read('NVDA', { adjust: 'all' });
  expect(series).toEqual(await fresh.read('NVDA', { adjust: 'all' }));
  expect(series.bars[2]?.close).toBeCloseTo(
    (daily.truth('NVDA', '2024-06-07', '2024-06-07')[0]?.close ?? 0) / 10,
    1,
  );
});

test('Polygon corrects its own early bar once it is back, though another source settled that day', async () => {
  const barkeep = await startBarkeep({ now: '2025-10-13T21:00Z', timing: { probeAfterMs: 1 } });
  await barkeep.eod();
  barkeep.sandbox.market.correct('MSFT', '2025-10-13', { volume: 7 });
  const lift = barkeep.sandbox.inject({ provider: 'polygon', kind: 'status', status: 500 });
  barkeep.setClock('2025-10-14T21:00Z');
  expect(await barkeep.eod()).toMatchObject({ status: 'complete' });
  lift();
  barkeep.setClock('2025-10-15T21:00Z');
  await barkeep.eod();
  expect(await barkeep.bars('MSFT')).toEqual(barkeep.truth('MSFT', '2025-10-10', '2025-10-15'));
});

test('it knows holidays, half days and closures added since the release', async () => {
  const barkeep = await startBarkeep({ now: '2025-11-28T18:10Z', env: POLYGON_ONLY });
  expect(await barkeep.eod({ date: '2025-11-27' })).toMatchObject({
    status: 'complete',
    requests: 0,
    notes: ['The market was closed on 2025-11-27 (Thanksgiving).'],
  });
  await expect(barkeep.eod({ date: '2025-11-28' })).rejects.toMatchObject({
    cause: { message: expect.stringContaining('closes at 13:00') },
  });
  barkeep.setClock('2025-11-28T18:30Z');
  await barkeep.eod();
  expect(await barkeep.bars('AAPL')).toMatchObject([{ date: '2025-11-26' }, { date: '2025-11-28' }]);

  await addClosure(barkeep.app.database.db, { date: '2025-12-01', closesAt: null, reason: 'Storm' });
  barkeep.setClock('2025-12-02T22:00Z');
  barkeep.takeRequests();
  expect(await barkeep.eod()).toMatchObject({ status: 'complete' });
  expect(
    barkeep
      .takeRequests()
      .flatMap((path) => /grouped.*\/([\d-]+)/.exec(path)?.[1] ?? [])
      .sort(),
  ).toEqual(['2025-11-28', '2025-12-02']);
});

test('a split that Alpaca publishes days late is picked up', async () => {
  const barkeep = await startBarkeep({ now: '2024-06-11T21:00Z', env: { POLYGON_API_KEY: '' } });
  const lift = barkeep.sandbox.inject({ path: /corporate-actions/, kind: 'empty' });
  await barkeep.backfill({ from: '2024-06-07' });
  lift();
  barkeep.setClock('2024-06-12T21:00Z');
  await barkeep.eod();
  expect(await barkeep.read('NVDA')).toMatchObject({
    warnings: [],
    bars: { 0: { close: expect.closeTo(120, -1) } },
  });
});

test('it names a gap that is too old for it to fill', async () => {
  const barkeep = await startBarkeep();
  await barkeep.backfill({ symbols: ['AAPL'], from: '2025-07-01', to: '2025-07-01' });
  await barkeep.backfill({ symbols: ['AAPL'], from: '2025-10-01' });
  expect((await barkeep.eod()).notes).toEqual([
    'Older gaps are left to a backfill: AAPL (2025-07-02 to 2025-09-12).',
  ]);
});

test('told not to wait, it takes an unpublished session from the next source', async () => {
  const barkeep = await startBarkeep();
  barkeep.sandbox.inject({ provider: 'polygon', kind: 'unpublished', session: '2025-10-15' });
  expect(await barkeep.eod({ wait: false })).toMatchObject({ status: 'complete' });
  expect((await barkeep.bars('AAPL')).map(({ source }) => source)).toEqual(['polygon', 'alpaca']);
});

test('the schedule is made once, follows New York, keeps a pause, and its run finishes', async () => {
  const { app, open } = await startBarkeep();
  const client = await app.temporal();
  await Promise.all([registerSchedules(client, app.config), registerSchedules(client, app.config)]);
  const schedule = client.schedule.getHandle('barkeep-daily-eod');
  const { info, policies } = await schedule.describe();
  const inNewYork = new Intl.DateTimeFormat('en-GB', {
    timeZone: 'America/New_York',
    weekday: 'short',
    hour: '2-digit',
    minute: '2-digit',
  });
  expect(new Set(info.nextActionTimes.map((time) => inNewYork.format(time).replace(',', '')))).toEqual(
    new Set(['Mon', 'Tue', 'Wed', 'Thu', 'Fri'].map((day) => `${day} 16:30`)),
  );
  expect(policies.overlap).toBe('BUFFER_ONE');

  await schedule.trigger();
  await soon(async () => expect((await schedule.describe()).info.recentActions).not.toEqual([]));
  const [started] = (await schedule.describe()).info.recentActions;
  expect(await client.workflow.result(started?.action.workflow.workflowId ?? '')).toMatchObject({
    status: 'complete',
    symbols: 3,
  });

  await schedule.pause();
  await registerSchedules(client, (await open({ POLYGON_UPDATE_INTERVAL: '3600' })).config);
  await soon(async () =>
    expect((await schedule.describe()).spec.intervals).toMatchObject([{ every: 3_600_000 }]),
  );
  expect((await schedule.describe()).state.paused).toBe(true);
});
