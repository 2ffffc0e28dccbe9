import { expect, test } from 'vitest';
import { ALL_TIME } from '../../../src/market/ranges.js';
import { checkNext } from '../../../src/quality/check.js';
import type { QualitySummary } from '../../../src/quality/contract.js';
import { inspectHealth } from '../../../src/runtime/health-watch.js';
import type { Database } from '../../../src/store/database.js';
import { startAlerting } from '../../alerts/harness.js';
import { type Barkeep, NO_ALPACA, POLYGON_ONLY, startBarkeep } from '../../support/barkeep.js';
import { PATIENTLY } from '../harness.js';

const AAPL = { DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL' };
const SINCE = { from: '2025-06-02' };
const DAY = '2025-08-12';

const spoil = ({ sandbox }: Barkeep) =>
  sandbox.inject({
    path: /aggs\/ticker\/AAPL\//,
    kind: 'rewrite',
    rewrite: (body: { results?: { t: number }[] }) => ({
      ...body,
      results: body.results?.map((row) =>
        new Date(row.t).toISOString().startsWith(DAY) ? { ...row, l: 0.01 } : row,
      ),
    }),
  });

test('a repair that is ended from outside leaves the check to go on with the next source', async () => {
  const barkeep = await startBarkeep({ env: { ...NO_ALPACA, ...AAPL } });
  const { workflow } = await barkeep.app.temporal();
  spoil(barkeep);
  await barkeep.backfill(SINCE);
  barkeep.sandbox.inject({ provider: 'polygon', kind: 'hang' });
  const check = await barkeep.start('qualityCheck');
  const repair = workflow.getHandle(`${check.workflowId}-repair-polygon-0`);
  await expect.poll(() => repair.terminate(), PATIENTLY).toBeDefined();
  const summary: QualitySummary = await check.result();
  expect(summary).toMatchObject({ excluded: 1, open: { critical: 0 } });
  expect(summary.message).toContain('Repairs that did not finish: 1.');
});

test('a vote on a bar that its source corrects meanwhile does not exclude the correction', async () => {
  const barkeep = await startBarkeep({ env: { ...NO_ALPACA, ...AAPL } });
  const lift = spoil(barkeep);
  for (const source of ['polygon', 'yahoo']) await barkeep.backfill({ ...SINCE, source });
  lift();
  const real = barkeep.app.database;
  let correction: Promise<unknown> | undefined;
  const snapshot: Database['snapshot'] = async (work) => {
    const seen = await real.snapshot(work);
    correction ??= barkeep.backfill({ ...SINCE, source: 'polygon', force: true });
    await correction;
    return seen;
  };
  const database = { db: real.db, transaction: real.transaction.bind(real), snapshot } as Database;
  await checkNext(
    { database, now: barkeep.now, settings: { maxMissing: 0.05, anomalies: true } },
    { scope: 'all', range: ALL_TIME, mend: false },
    0,
    false,
    new AbortController().signal,
  );
  expect(await barkeep.bars('AAPL', { from: DAY, to: DAY })).toEqual(barkeep.truth('AAPL', DAY, DAY));
});

test('a warning that turns critical is told again, and both alerts get their all-clear', async () => {
  const barkeep = await startAlerting({ now: '2025-07-03T21:00Z', env: { ...POLYGON_ONLY, ...AAPL } });
  const toldAt = async (time: string) => {
    barkeep.setClock(time);
    await barkeep.run('qualityCheck');
    return barkeep.titles();
  };
  await barkeep.backfill(SINCE);
  expect(await toldAt('2025-07-08T14:00Z')).toEqual(['alert (findings): 1 problem']);
  expect(await toldAt('2025-07-10T14:00Z')).toEqual(['alert (findings): 1 problem, 1 critical']);
  await barkeep.eod();
  expect(await toldAt('2025-07-10T15:00Z')).toEqual(Array(2).fill('all-clear (findings): 1 problem ended'));
});

test('a scheduled run that fails outright is critical, until a later one finishes', async () => {
  const { app, run, sql } = await startBarkeep({ env: POLYGON_ONLY });
  const { workflow } = await app.temporal();
  const opens = (open: object) =>
    expect.poll(async () => (await inspectHealth(app)).open, PATIENTLY).toEqual(open);
  const scheduled = { workflowId: 'qualityCheck-2025-10-15T21:00:00Z', taskQueue: 'barkeep' };
  await expect(workflow.execute('qualityCheck', { ...scheduled, args: [{ from: 'x' }] })).rejects.toThrow();
  await opens({ runs: 1 });
  expect(await sql('select key, severity from troubles')).toEqual([
    { key: 'run:qualityCheck:failed', severity: 'critical' },
  ]);
  await run('qualityCheck');
  await opens({});
});
