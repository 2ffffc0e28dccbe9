import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { Preview } from '../../src/ingest/contract.js';
import { LANES_PER_WORKER } from '../../src/ingest/plan/pass.js';
import { isCanceled } from '../../src/market/trade-conditions.js';
import { deleteExpiredTicks } from '../../src/store/ticks/retention.js';
import { type Barkeep, POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { iso, readTicks } from './support.js';

const [FIRST, SECOND] = ['2025-10-08', '2025-10-09'];
const DAYS = { from: FIRST, to: SECOND };
const TRADES = { symbols: ['AAPL'], ...DAYS, timeframe: 'trades' };
const WITH_FILES = { env: POLYGON_ONLY, sandbox: { flatFiles: true, fileTickers: ['AAPL', 'IBM', 'MSFT'] } };

const truth = ({ sandbox }: Barkeep, ticker: string, sessions = [FIRST, SECOND]) =>
  sessions
    .flatMap((session) => sandbox.market.trades(ticker, session))
    .map(({ time, price, size }) => `${iso(time)} ${price} ${size}`)
    .sort();

async function standing(barkeep: Barkeep, symbol: string, query = {}) {
  const { rows } = await readTicks(barkeep, symbol, query);
  return rows
    .filter(({ correction }) => !isCanceled(correction as string | null))
    .map(({ time, price, size }) => `${time} ${price} ${size}`)
    .sort();
}

const tickRequests = (barkeep: Barkeep) =>
  barkeep.takeRequests().filter((path) => /trades|quotes/.test(path));

test.each(['polygon', 'alpaca'])("%s's ticks are stored once, and make its minute bars", async (source) => {
  const barkeep = await startBarkeep({ sandbox: { pageSize: 2500 } });
  const { backfill, sandbox, sql, bars, read } = barkeep;
  const summary = await backfill({ ...TRADES, source });
  const { rows, warnings } = await readTicks(barkeep, 'AAPL', DAYS);
  expect(summary).toMatchObject({
    status: 'complete',
    timeframe: 'trades',
    ticks: { added: rows.length },
  });
  expect(summary.message).toContain(`${rows.length.toLocaleString('en-US')} trades added`);
  expect(warnings).toEqual([]);
  expect(await standing(barkeep, 'AAPL')).toEqual(truth(barkeep, 'AAPL'));

  const before = await barkeep.fingerprint();
  expect(await backfill({ ...TRADES, source })).toMatchObject({ status: 'complete', requests: 0 });
  expect(await barkeep.fingerprint()).toEqual(before);
  const blocks = await sql('select id from tick_blocks order by 1');
  expect((await backfill({ ...TRADES, source, force: true })).ticks).toMatchObject({
    added: 0,
    revised: 0,
    unchanged: rows.length,
  });
  expect(await sql('select id from tick_blocks order by 1')).toEqual(blocks);

  const minutes = { timeframe: '1m', hours: 'regular', ...DAYS };
  const built = await read('AAPL', minutes);
  expect(built.warnings).toEqual([expect.stringContaining('built from its trades')]);
  const asOf = new Date(Date.now() + 1).toISOString();
  await backfill({ ...TRADES, timeframe: '1m', source });
  expect((await read('AAPL', { ...minutes, asOf })).bars).toEqual(built.bars);
  expect(built.bars).toEqual(await bars('AAPL', minutes));
  for (const timeframe of ['7m', '2h'])
    expect(await bars('AAPL', { ...minutes, timeframe, fromTrades: true })).toEqual(
      await bars('AAPL', { ...minutes, timeframe }),
    );

  await backfill({ ...TRADES, to: FIRST, timeframe: 'quotes', source });
  const quotes = await readTicks(barkeep, 'AAPL', { kind: 'quotes', ...DAYS });
  expect(quotes.rows.map(({ time, bid, ask }) => [time, bid, ask])).toEqual(
    sandbox.market
      .quotes('AAPL', FIRST)
      .map(({ time, bid, ask }) => [iso(time), bid?.price ?? null, ask?.price ?? null]),
  );
  expect(quotes.warnings).toEqual([`The quotes of AAPL have not been fetched for ${SECOND}.`]);
});

test('a dry run gives the requests and the disk space, and asks and stores nothing', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const before = await barkeep.fingerprint();
  const preview = await barkeep.run<Preview>('backfill', { ...TRADES, dryRun: true });
  expect(preview).toMatchObject({ ticks: 200_000, bytes: 2_800_000 });
  expect(preview.message).toMatch(/about \d+ requests in .*, for about 200,000 trades and 3 MB of disk/);
  expect(preview.plan.filter(({ data }) => data === 'trades')).toMatchObject([
    { requests: 2 },
    { requests: 2 },
  ]);
  expect(preview.notes).toEqual([expect.stringContaining('Without daily bars to go by')]);
  expect([barkeep.takeRequests(), await barkeep.fingerprint()]).toEqual([[], before]);

  await expect(barkeep.backfill({ all: true, timeframe: 'quotes' })).rejects.toMatchObject({
    cause: { message: expect.stringContaining('Name the symbols') },
  });
  // A thin stock's week fits on one page.
  await barkeep.backfill({ symbols: ['THIN'], from: '2025-10-06', to: '2025-10-10', timeframe: 'trades' });
  expect(tickRequests(barkeep)).toHaveLength(1);
});

test('a flat file gives the same as REST, and a cut-off or corrupt download covers nothing', async () => {
  const barkeep = await startBarkeep({ ...WITH_FILES, timing: { probeAfterMs: 1 } });
  const { backfill, sandbox, sql } = barkeep;
  const wanted = { ...TRADES, symbols: ['AAPL', 'MSFT'] };
  const lifts = [
    sandbox.inject({ kind: 'cut-off', path: new RegExp(`trades_v1.*${FIRST}`) }),
    sandbox.inject({
      kind: 'status',
      status: 404,
      path: /v3\/trades/,
      body: { status: 'NOT_FOUND', message: 'No' },
    }),
  ];
  const whole = gzipSync(sandbox.files.csv('trades', SECOND));
  sandbox.files.replace('trades', SECOND, whole.subarray(0, -4));
  expect(await backfill(wanted)).toMatchObject({ status: 'incomplete', failed: 2, ticks: { added: 0 } });
  expect(
    await sql(
      `select from tick_blocks union all select from series where dataset = 'trades' and fetched <> '{}'`,
    ),
  ).toEqual([]);

  for (const lift of lifts) lift();
  sandbox.files.replace('trades', SECOND, whole);
  barkeep.takeRequests();
  expect(await backfill(wanted)).toMatchObject({ status: 'complete' });
  expect(tickRequests(barkeep).filter((path) => !path.includes('list-type'))).toEqual([
    expect.stringContaining('.csv.gz'),
    expect.stringContaining('.csv.gz'),
  ]);
  expect(await standing(barkeep, 'MSFT')).toEqual(truth(barkeep, 'MSFT'));
  expect(await sql('select distinct symbol from trade_ticks order by 1')).toEqual([
    { symbol: 'AAPL' },
    { symbol: 'MSFT' },
  ]);

  const quotes = { ...wanted, to: FIRST, timeframe: 'quotes' };
  await backfill(quotes);
  sandbox.inject({ kind: 'status', status: 404, path: /list-type/ });
  for (const again of [wanted, quotes])
    expect((await backfill({ ...again, force: true })).ticks).toMatchObject({ added: 0, revised: 0 });
  expect(tickRequests(barkeep).some((path) => path.startsWith('/v3/quotes'))).toBe(true);
});

test('a replaced file rewrites one hour, keeps the earlier version, and sets a bad row aside', async () => {
  const barkeep = await startBarkeep(WITH_FILES);
  const { backfill, sandbox, sql } = barkeep;
  const wanted = { ...TRADES, to: FIRST };
  await backfill(wanted);
  const [{ now } = {}] = await sql('select clock_timestamp() as now');
  const original = (await readTicks(barkeep, 'AAPL')).rows;

  const lines = sandbox.files.csv('trades', FIRST).split('\n');
  lines[1000] = lines[1000]?.replace(/,\d+\.\d+,/, ',n/a,') ?? '';
  sandbox.files.replace('trades', FIRST, gzipSync(lines.join('\n')));
  const { status, ticks } = await backfill(wanted);
  expect({ status, ...ticks }).toMatchObject({ status: 'complete', added: 0, quarantined: 1 });
  expect(ticks?.revised).toBeLessThan(original.length / 4);
  const { rows, warnings } = await readTicks(barkeep, 'AAPL');
  expect(rows).toEqual(original.toSpliced(999, 1));
  expect(warnings).toEqual([expect.stringContaining('1 unusable row')]);
  expect((await barkeep.read('AAPL', { timeframe: '1s' })).warnings).toContain(warnings[0]);
  expect(await sql('select symbol, dataset, reason from quarantine')).toEqual([
    { symbol: 'AAPL', dataset: 'trades', reason: 'price is unusable' },
  ]);
  const asOf = new Date(Number(now) + 1).toISOString();
  expect((await readTicks(barkeep, 'AAPL', { asOf })).rows).toEqual(original);

  await barkeep.app.database.transaction(({ db }) =>
    deleteExpiredTicks(db, { kind: 'trades', before: SECOND }),
  );
  expect(await sql('select from tick_blocks')).toEqual([]);
  expect((await readTicks(barkeep, 'AAPL', { from: FIRST, to: FIRST })).warnings).toEqual([
    expect.stringContaining('not been fetched'),
  ]);
});

test('an empty reply for a day with volume is a gap, which the next source fills', async () => {
  const barkeep = await startBarkeep();
  barkeep.sandbox.inject({ kind: 'empty', path: /v3\/trades/ });
  const { failures } = await barkeep.backfill({ ...TRADES, source: 'polygon' });
  expect(failures).toMatchObject([
    { symbol: 'AAPL', reason: 'polygon: returned no trades, though the daily bar has volume' },
  ]);
  const { status, notes } = await barkeep.backfill(TRADES);
  expect([status, notes]).toEqual(['complete', [expect.stringMatching(/^alpaca filled in [\d,]+ trades/)]]);
  expect(await standing(barkeep, 'AAPL')).toEqual(truth(barkeep, 'AAPL'));
});

test('an empty reply is not believed while the daily bars are missing too', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: ['AAPL'], from: '2025-09-01', to: '2025-09-30' });
  const lift = barkeep.sandbox.inject({ kind: 'empty', path: /v3\/trades|aggs/ });
  expect((await barkeep.backfill(TRADES)).failures).toMatchObject([
    { reason: expect.stringContaining('no daily bars show') },
  ]);
  lift();
  await barkeep.backfill(TRADES);
  expect(await standing(barkeep, 'AAPL')).toEqual(truth(barkeep, 'AAPL'));
});

test('a plan without trades gets one message, with no retry and no open breaker', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY, sandbox: { lacks: { polygon: ['trades'] } } });
  const summary = await barkeep.backfill({ ...TRADES, symbols: ['AAPL', 'MSFT', 'IBM'], from: '2025-06-02' });
  expect(summary).toMatchObject({ status: 'incomplete', outage: false });
  expect(summary.notes).toEqual([expect.stringContaining('Your Polygon plan does not include trades')]);
  // Only the batches that were under way side by side have asked.
  expect(tickRequests(barkeep).length).toBeLessThanOrEqual(LANES_PER_WORKER);
  expect(await barkeep.sql('select outcome, breaker_open_until from provider_status')).toEqual([
    { outcome: 'answered', breaker_open_until: null },
  ]);
});

test("trades follow a rename, and never join those of the ticker's earlier holder", async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY, sandbox: { ticksPerMinute: 4 } });
  await barkeep.backfill({ symbols: ['META'], from: '2022-01-27', to: '2022-01-28', timeframe: 'trades' });
  const summary = await barkeep.backfill({
    symbols: ['META'],
    from: '2022-06-07',
    to: '2022-06-10',
    timeframe: 'trades',
  });
  expect(summary.status).toBe('complete');
  expect(await standing(barkeep, 'META')).toEqual([
    ...truth(barkeep, 'FB', ['2022-01-27', '2022-01-28', '2022-06-07', '2022-06-08']),
    ...truth(barkeep, 'META', ['2022-06-09', '2022-06-10']),
  ]);
  expect(await barkeep.sql('select count(distinct instrument_id) from trade_ticks')).toEqual([{ count: 2 }]);
});

test('seconds are adjusted for a split, and ticks are not', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY, sandbox: { ticksPerMinute: 4 } });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-07', to: '2024-06-10', timeframe: 'trades' });
  const [traded] = await barkeep.bars('NVDA', { timeframe: '1s' });
  const { bars, warnings } = await barkeep.read('NVDA', { timeframe: '1s' });
  expect(warnings).toEqual([
    expect.stringContaining('The last price is repeated'),
    expect.stringContaining('in no bar'),
  ]);
  expect(bars[0]?.close).toBeCloseTo((traded?.close ?? 0) / 10, 9);
  expect((await readTicks(barkeep, 'NVDA')).rows[0]?.price).toBeGreaterThan(5 * (bars[0]?.close ?? 0));
});
