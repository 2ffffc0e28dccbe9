import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { diagnose } from '../../../src/runtime/doctor.js';
import { MANY, startWithFiles, takeBarRequests } from '../../support/flat-files.js';

const OLD = { symbols: MANY, from: '2025-03-03', to: '2025-03-10' };
const OLD_SESSIONS = ['03', '04', '05', '06', '07', '10'].map((day) => `2025-03-${day}`);
const NO_REQUESTS = { files: [], listings: 0, rest: 0 };

test("the market's minutes come from files alone, even those of the last session, and are not read twice", async () => {
  const barkeep = await startWithFiles();
  const input = { all: true, timeframe: '1m', from: '2025-10-13' };
  const { market } = barkeep.sandbox;
  const sessions = ['2025-10-13', '2025-10-14'];
  const minutes = (ticker: string) => sessions.flatMap((session) => market.minuteBars(ticker, session));
  const added = market.tickers('2025-10-13').flatMap(minutes).length;
  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', bars: { added }, notes: [] });
  expect(takeBarRequests(barkeep)).toEqual({ ...NO_REQUESTS, files: sessions });
  for (const symbol of ['CpK', 'CPK', 'FRAC', 'THIN']) {
    expect(await barkeep.bars(symbol, { timeframe: '1m', source: 'polygon' })).toMatchObject(
      minutes(symbol).map(({ time, open, high, low, close, volume }) => ({
        ...{ open, high, low, close, volume },
        time: new Date(time ?? 0).toISOString(),
      })),
    );
  }
  await barkeep.backfill(input);
  expect(takeBarRequests(barkeep)).toEqual({ ...NO_REQUESTS, listings: 1 });
});

test('files spend none of the REST quota, and repeating a backfill of old days makes no request or write', async () => {
  const barkeep = await startWithFiles({ env: { POLYGON_RATE_LIMIT_PER_MINUTE: '2' } });
  const summary = await barkeep.backfill({ ...OLD, symbols: undefined, all: true });
  expect(summary.status).toBe('complete');
  expect(summary.seconds).toBeLessThan(55);
  expect(takeBarRequests(barkeep)).toEqual({ ...NO_REQUESTS, files: OLD_SESSIONS });
  const before = await barkeep.fingerprint();
  await barkeep.backfill(OLD);
  expect(barkeep.takeRequests()).toEqual([]);
  expect(await barkeep.fingerprint()).toEqual(before);
});

test.each([
  ['a few symbols', { symbols: ['AAPL', 'MSFT'], from: '2025-03-03', to: '2025-03-03', timeframe: '1m' }],
  ['more sessions than symbols', { ...OLD, to: '2025-04-30' }],
  [
    'minutes that end with a session whose file is not out',
    { symbols: MANY, from: '2025-10-13', timeframe: '1m' },
  ],
])('REST is cheaper for %s', async (_, input) => {
  const barkeep = await startWithFiles({ now: '2025-10-15T12:00Z' });
  expect((await barkeep.backfill(input)).status).toBe('complete');
  expect(takeBarRequests(barkeep)).toEqual({ ...NO_REQUESTS, rest: input.symbols.length });
});

test.each([
  [403, 'outside your plan'],
  [404, 'not be out yet'],
])('a %i falls back to REST with a note, and opens no breaker', async (status, words) => {
  const barkeep = await startWithFiles();
  barkeep.sandbox.inject({ provider: 'polygon-files', kind: 'status', status });
  const summary = await barkeep.backfill(OLD);
  expect(summary).toMatchObject({ status: 'complete', notes: [expect.stringContaining(words)] });
  expect(takeBarRequests(barkeep)).toEqual({ files: OLD_SESSIONS, listings: 0, rest: 6 });
  expect(barkeep.logs.join()).not.toContain('Breaker');
});

test('a cut-off or corrupt file covers nothing, and a bad row costs only itself', async () => {
  const barkeep = await startWithFiles({ env: { DATA_INGESTION_MAX_RETRIES: '0' } });
  const { files } = barkeep.sandbox;
  files.replace('1d', '2025-03-04', gzipSync(files.csv('1d', '2025-03-04')).subarray(0, -20));
  files.replace('1d', '2025-03-06', gzipSync(files.csv('1d', '2025-03-06').replace(/^CPK,[^,]+/m, 'CPK,')));
  barkeep.sandbox.inject({ kind: 'cut-off', path: /2025-03-05\.csv/ });
  const lift = barkeep.sandbox.inject({ provider: 'polygon', kind: 'status', status: 403, path: /aggs/ });
  const summary = await barkeep.backfill(OLD);
  expect(summary).toMatchObject({ status: 'incomplete', failed: MANY.length, bars: { quarantined: 1 } });
  expect((await barkeep.bars('CpK')).map((bar) => bar.date)).toEqual(OLD_SESSIONS.toSpliced(1, 2));

  lift();
  expect((await barkeep.backfill(OLD)).status).toBe('complete');
  expect(await barkeep.bars('CPK')).toEqual(barkeep.truth('CPK', OLD.from, OLD.to));
});

test('the daily run notices a replaced file, and symbols outside it catch up in their next backfill', async () => {
  const barkeep = await startWithFiles({ env: { DATA_INGESTION_ACTIVE_SYMBOLS: MANY.join() } });
  const session = '2025-10-08';
  const others = { symbols: ['THIN'], from: session, to: session };
  await barkeep.backfill({ all: true, from: '2025-10-07' });
  for (const symbol of ['FRAC', 'THIN']) barkeep.sandbox.market.correct(symbol, session, { volume: 7 });
  barkeep.sandbox.files.replace('1d', session);
  barkeep.takeRequests();
  expect(await barkeep.eod()).toMatchObject({ status: 'complete', bars: { revised: 1 } });
  expect(takeBarRequests(barkeep)).toEqual({ files: [session, '2025-10-14'], listings: 1, rest: 1 });
  expect(await barkeep.backfill(others)).toMatchObject({ status: 'complete', bars: { revised: 1 } });
});

test.each(['POLYGON_S3_ACCESS_KEY_ID', 'POLYGON_S3_SECRET_ACCESS_KEY'])(
  'a wrong %s is named by a run and by doctor, and no key is shown',
  async (variable) => {
    const barkeep = await startWithFiles({ env: { [variable]: 'correct-horse-battery' } });
    const summary = await barkeep.backfill(OLD);
    expect(summary).toMatchObject({ status: 'complete', notes: [expect.stringContaining(variable)] });
    const checkWith = async (env: Record<string, string>) => {
      const { config, log } = await barkeep.open(env);
      return (await diagnose(config, log, () => {})).find(({ check }) => check === 'polygon');
    };
    const failed = await checkWith({});
    expect(failed).toMatchObject({ status: 'failed', detail: expect.stringContaining(variable) });
    expect(await checkWith({ [variable]: barkeep.sandbox.env[variable] ?? '' })).toMatchObject({
      status: 'ok',
      detail: expect.stringContaining('S3 keys'),
    });
    const stored = await barkeep.sql('select * from fetches, runs, provider_status');
    const shown = JSON.stringify([summary, failed, stored, barkeep.logs, barkeep.sandbox.requests]);
    expect(shown).not.toMatch(/correct-horse|sandbox-s3/);
  },
);
