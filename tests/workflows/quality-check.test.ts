import { expect, test } from 'vitest';
import { ALL_TIME } from '../../src/market/ranges.js';
import type { QualitySummary } from '../../src/quality/contract.js';
import { excludeBar, fixAction, restoreBar } from '../../src/quality/fixes.js';
import { setFindingStatus } from '../../src/quality/lifecycle.js';
import { qualityReport } from '../../src/quality/report.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { type Barkeep, NO_ALPACA, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';
import { moment } from '../support/moment.js';
import { startWebhook } from '../support/webhook.js';

const SINCE = { from: '2025-04-01' };
type Row = { t: number; l: number; c: number };

const check = (barkeep: Barkeep, input?: object) => barkeep.run<QualitySummary>('qualityCheck', input);
const log = (barkeep: Barkeep) =>
  barkeep.sql('select symbol, check_type, status, severity from data_quality_logs order by 1, 2');

/** Makes Polygon change, or with undefined leave out, a ticker's bars of some days, every time that it is asked. */
function spoil(barkeep: Barkeep, ticker: string, dates: string[], change: (row: Row) => Row | undefined) {
  return barkeep.sandbox.inject({
    path: new RegExp(`aggs/ticker/${ticker}/`),
    kind: 'rewrite',
    rewrite(body: { results?: Row[] }) {
      const results = (body.results ?? []).flatMap((row) =>
        dates.includes(new Date(row.t).toISOString().slice(0, 10)) ? (change(row) ?? []) : row,
      );
      return { ...body, results, resultsCount: results.length };
    },
  });
}

const badLow = (row: Row) => ({ ...row, l: 0.01 });

test.each([
  ['three sources', {}, 'alpaca'],
  ['two', NO_ALPACA, 'yahoo'],
])(
  'with %s, a gap and a bad tick are found and mended, with one alert and one all-clear',
  async (_, env, helper) => {
    const webhook = await startWebhook();
    const barkeep = await startBarkeep({ env: { ...env, BARKEEP_WEBHOOK_URL: webhook.url } });
    spoil(barkeep, 'AAPL', ['2025-07-08', '2025-07-09'], () => undefined);
    spoil(barkeep, 'MSFT', ['2025-08-12'], badLow);
    await barkeep.backfill(SINCE);
    const spoilt = await barkeep.bars('MSFT');
    const before = await moment(barkeep);

    const handle = await barkeep.start('qualityCheck');
    expect(await handle.result()).toMatchObject({
      instruments: 3,
      excluded: 1,
      open: { critical: 0, warning: 0 },
    });
    await saveHistory('quality-check', handle);
    for (const [symbol, mended] of [
      ['AAPL', ['2025-07-08', '2025-07-09']],
      ['MSFT', ['2025-08-12']],
    ] as [string, string[]][]) {
      const truth = barkeep.truth(symbol, SINCE.from, '2025-10-15');
      expect(await barkeep.bars(symbol)).toEqual(
        truth.map((bar) => (mended.includes(bar.date) ? { ...bar, source: helper } : bar)),
      );
    }
    expect(await barkeep.bars('MSFT', { asOf: before })).toEqual(spoilt);
    expect(await barkeep.bars('MSFT', { source: 'polygon' })).toEqual(spoilt);
    expect(await barkeep.sql(`select min(low) > 1 as sound from best_market_data`)).toEqual([
      { sound: true },
    ]);

    expect(await check(barkeep)).toMatchObject({ raised: 0, requests: 0 });
    expect(webhook.received.map(({ type }) => type)).toEqual(['alert', 'all-clear']);
    expect(new Set((await log(barkeep)).map(({ status }) => status))).toEqual(new Set(['resolved']));
  },
);

test('a fault that no source mends is raised once, tried three times, and can be acknowledged', async () => {
  const webhook = await startWebhook();
  const env = { ...POLYGON_ONLY, BARKEEP_WEBHOOK_URL: webhook.url, DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL' };
  const barkeep = await startBarkeep({ env });
  const { db } = barkeep.app.database;
  spoil(barkeep, 'MSFT', ['2025-08-12'], badLow);
  await barkeep.backfill({ symbols: ['MSFT'], ...SINCE });
  const tries = [];
  for (const time of ['15T22', '15T23', '16T03', '18T03', '19T12']) {
    barkeep.setClock(`2025-10-${time}:00Z`);
    const { instruments, requests } = await check(barkeep);
    tries.push([instruments, requests > 0]);
  }
  expect(tries).toEqual([
    [1, true],
    [0, false],
    [0, true],
    [0, true],
    [0, false],
  ]);
  expect(await log(barkeep)).toEqual([
    { symbol: 'MSFT', check_type: 'bad_tick', status: 'open', severity: 'critical' },
  ]);

  const report = async () => qualityReport(db, [await requireSymbol(db, 'MSFT')], ALL_TIME, 0.05);
  const { symbols, findings } = await report();
  expect(symbols).toMatchObject([{ grade: 'D', critical: 1, coverage: 1, longestGap: 0, checked: true }]);
  await setFindingStatus(
    barkeep.app.database,
    findings.map(({ id }) => id),
    'acknowledged',
    'Known: the feed sends \\u0000',
  );
  expect(await check(barkeep, { symbols: ['MSFT'] })).toMatchObject({ raised: 0, open: { critical: 0 } });
  expect((await report()).symbols).toMatchObject([{ grade: 'A' }]);
  expect(webhook.received.map(({ type }) => type)).toEqual(['alert', 'all-clear']);
});

test('a tracked symbol is stale from the next open, never over a holiday, until its bars are in', async () => {
  const barkeep = await startBarkeep({
    now: '2025-07-03T21:00Z',
    env: { DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL,OCDO.L' },
  });
  await barkeep.backfill(SINCE);
  const openAt = async (time: string) => {
    barkeep.setClock(time);
    await check(barkeep);
    return (await log(barkeep)).filter(({ status }) => status === 'open');
  };
  expect(await openAt('2025-07-08T12:00Z')).toEqual([]);
  expect(await openAt('2025-07-08T14:00Z')).toMatchObject([
    { symbol: 'AAPL', check_type: 'stale', severity: 'warning' },
  ]);
  expect(await openAt('2025-07-10T14:00Z')).toMatchObject([{ severity: 'critical' }]);
  await barkeep.eod();
  expect(await openAt('2025-07-10T15:00Z')).toEqual([]);
  expect(await log(barkeep)).toHaveLength(1);
});

test("a user's fixes change reads at once, settle findings, and leave the past as it was", async () => {
  const barkeep = await startBarkeep({ env: { ...POLYGON_ONLY, DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL' } });
  const { database } = barkeep.app;
  barkeep.sandbox.inject({ path: /splits/, kind: 'empty' });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-03-01', to: '2024-08-30' });
  await check(barkeep, { mend: false });
  expect(await log(barkeep)).toMatchObject([
    { symbol: 'NVDA', check_type: 'unrecorded_split', status: 'open' },
  ]);

  const instrument = await requireSymbol(database.db, 'NVDA');
  const fix = (date: string) => ({ instrument, date, reason: 'Per the filing' });
  const eve = async (query = {}) =>
    (await barkeep.read('NVDA', { from: '2024-06-07', to: '2024-06-07', ...query })).bars.map(
      ({ close }) => close,
    );
  const [traded = 0] = await eve();
  const times = [await moment(barkeep)];
  await fixAction(database, fix('2024-06-10'), 'split', 10);
  times.push(await moment(barkeep));
  await excludeBar(database, fix('2024-06-07'));
  times.push(await moment(barkeep));
  expect(await eve()).toEqual([]);
  await restoreBar(database, fix('2024-06-07'));

  const adjusted = [expect.closeTo(traded / 10, 9)];
  expect(await eve()).toEqual(adjusted);
  expect(await Promise.all(times.map((asOf) => eve({ asOf })))).toEqual([[traded], adjusted, []]);
  await check(barkeep, { mend: false });
  expect((await log(barkeep)).filter(({ status }) => status === 'open')).toEqual([]);

  await fixAction(database, fix('2024-06-10'), 'split', undefined);
  expect(await eve()).toEqual([traded]);
  await expect(restoreBar(database, fix('2024-06-07'))).rejects.toThrow('is excluded');
});

test('a vote does not overrule a user, lapses when the source corrects its bar, and follows a rename', async () => {
  const barkeep = await startBarkeep();
  const { database } = barkeep.app;
  const input = { symbols: ['FB'], from: '2022-01-03', to: '2022-05-31' };
  const lift = spoil(barkeep, 'FB', ['2022-03-01', '2022-04-05'], badLow);
  for (const source of ['polygon', 'alpaca']) await barkeep.backfill({ ...input, source });
  const sources = async (symbol: string) =>
    (await barkeep.bars(symbol)).filter(({ source }) => source !== 'polygon').map(({ date }) => date);
  await check(barkeep, { mend: false });
  await barkeep.backfill({ symbols: ['META'], from: '2022-06-09', to: '2022-06-10' });
  await barkeep.run('symbolSync', { symbols: ['META'] });
  expect(await sources('META')).toEqual(['2022-03-01', '2022-04-05']);

  await restoreBar(database, {
    instrument: await requireSymbol(database.db, 'META'),
    date: '2022-03-01',
    reason: 'It did trade there',
  });
  await check(barkeep, { mend: false });
  expect(await sources('META')).toEqual(['2022-04-05']);
  lift();
  await barkeep.backfill({ ...input, source: 'polygon', force: true });
  expect(await sources('META')).toEqual([]);
});
