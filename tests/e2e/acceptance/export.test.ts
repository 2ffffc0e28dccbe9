import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CompiledQuery } from 'kysely';
import { expect, test, vi } from 'vitest';
import { type ExportOptions, exportBars, repeatExport } from '../../../src/export/index.js';
import { EXPORT_FORMATS } from '../../../src/export/options.js';
import { startServer } from '../../../src/http/server.js';
import { claimUniverse, writeUniverse } from '../../../src/store/symbols/universes.js';
import { contentsOf, floats, jsonLines, parquetRows, scratchFolder } from '../../export/support.js';
import { type Barkeep, POLYGON_ONLY, startBarkeep } from '../../support/barkeep.js';
import { UNPACK } from '../../support/bars.js';
import { cli, externalServers, PATIENTLY, start, stdoutOf } from '../harness.js';

const ALL = 'sma:20,ema:50,rsi:14,macd,atr:14,vwap,return,relative-volume';
const { signal } = new AbortController();

const exportFrom = ({ app }: Barkeep, options: ExportOptions) => exportBars(app, options, signal);

test('the command writes what bars prints, with its warnings, and HTTP has the same indicators', async () => {
  const barkeep = await externalServers({ worker: true, env: { BARKEEP_PORT: '0' } });
  const { env, read } = barkeep;
  const folder = scratchFolder();
  await barkeep.backfill({ symbols: ['MSFT', 'NVDA'], from: '2015-01-02', to: '2024-07-31' });
  const query = { from: '2024-05-20', to: '2024-08-09', adjust: 'all', with: ALL };
  const args = ['MSFT', 'NVDA', ...Object.entries(query).flatMap(([name, value]) => [`--${name}`, value])];
  const [printed, ...exported] = await Promise.all([
    cli(env, 'bars', ...args, '--format', 'csv'),
    ...['csv', 'jsonl', 'parquet'].map((format) =>
      cli(env, 'export', ...args, '--format', format, '--out', join(folder, format)),
    ),
  ]);
  const warning = 'Warning: NVDA has not been fetched for 2024-08-01 to 2024-08-09.';
  for (const each of [printed, ...exported])
    expect(each).toMatchObject({ code: 0, stderr: expect.stringContaining(warning) });

  const [msft, nvda] = [(await read('MSFT', query)).bars, (await read('NVDA', query)).bars];
  expect(readFileSync(join(folder, 'csv'), 'utf8')).toBe(printed.stdout);
  expect(jsonLines(join(folder, 'jsonl'))).toEqual([...msft, ...nvda]);
  expect(await parquetRows(join(folder, 'parquet/*/*/*.parquet'))).toEqual([...msft, ...nvda]);
  expect((await read('NVDA', { ...query, from: undefined })).bars.slice(-nvda.length)).toEqual(nvda);

  const url = await startServer(barkeep.app, false);
  expect(await (await fetch(`${url}/v1/bars/NVDA?${new URLSearchParams(query)}`)).json()).toMatchObject({
    bars: nvda,
  });
  expect((await fetch(`${url}/v1/bars/NVDA?with=sma:0`)).status).toBe(400);

  await stdoutOf(
    cli(env, 'export', '--manifest', join(folder, 'csv.manifest.json'), '--out', join(folder, 'again')),
  );
  expect(readFileSync(join(folder, 'again'), 'utf8')).toBe(printed.stdout);
});

test("the vendor's VWAP and trade count come on request, in bars, over HTTP and in every format", async () => {
  const barkeep = await externalServers({ worker: true, env: { BARKEEP_PORT: '0' } });
  const { env, read, sandbox } = barkeep;
  // NVDA split ten for one on the 10th, and Yahoo has neither figure.
  const range = { from: '2024-06-06', to: '2024-06-10' };
  await barkeep.backfill({ symbols: ['NVDA'], ...range, source: 'polygon' });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-06-11', to: '2024-06-11', source: 'yahoo' });
  const sent = sandbox.market.bars('NVDA', range);
  const vwaps = sent.map(({ vwap }) => Number(vwap?.toFixed(4)));
  const extras = (shares: number[]) => [
    ...sent.map(({ trades }, at) => ({
      vendor_vwap: expect.closeTo(Number(vwaps[at]) / Number(shares[at]), 9),
      trades,
    })),
    { vendor_vwap: null, trades: null },
  ];

  const query = { with: 'vendor-vwap,trades,vwap' };
  const { bars } = await read('NVDA', query);
  expect(bars).toMatchObject(extras([10, 10, 1]));
  expect(bars).toMatchObject(
    bars.map(({ high, low, close }) => ({ vwap: expect.closeTo((high + low + close) / 3, 9) })),
  );
  expect((await read('NVDA', { with: 'vendor-vwap,trades', adjust: 'raw' })).bars).toMatchObject(
    extras([1, 1, 1]),
  );
  await expect(read('NVDA', { ...query, adjust: 'raw' })).rejects.toThrow('Indicators need adjusted prices');

  const header = 'symbol,date,open,high,low,close,volume,source';
  const printed = (...args: string[]) => stdoutOf(cli(env, 'bars', 'NVDA', '--format', 'csv', ...args));
  const [plain, csv] = await Promise.all([printed(), printed('--with', query.with)]);
  expect(plain.split('\n')[0]).toBe(header);
  expect(csv.split('\n')[0]).toBe(`${header},vendor_vwap,trades,vwap`);
  expect(csv.split('\n')[4]).toMatch(/,yahoo,,,[\d.]+$/);

  const url = `${await startServer(barkeep.app, false)}/v1/bars/NVDA?with=${query.with}`;
  expect(await (await fetch(url)).json()).toMatchObject({ bars });
  expect(await (await fetch(`${url}&format=csv`)).text()).toBe(csv);

  const folder = scratchFolder();
  for (const format of EXPORT_FORMATS)
    await exportFrom(barkeep, { ...query, symbols: ['NVDA'], format, out: join(folder, format) });
  expect(readFileSync(join(folder, 'csv'), 'utf8')).toBe(csv);
  expect(jsonLines(join(folder, 'jsonl'))).toEqual(bars);
  expect(await parquetRows(join(folder, 'parquet/*/*/*.parquet'))).toEqual(bars);
  for (const field of ['vendor_vwap', 'trades']) {
    expect(floats(join(folder, `qlib/features/nvda/${field}.day.bin`))).toEqual([
      0,
      ...jsonLines(join(folder, 'jsonl')).map((bar) => Math.fround(bar[field] ?? Number.NaN)),
    ]);
  }
});

test('minutes are read across months, split-adjusted and warmed up, as one read gives them', async () => {
  const barkeep = await startBarkeep({ now: '2024-07-10T21:00Z', env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: ['NVDA'], timeframe: '1m', from: '2024-05-01', to: '2024-07-05' });
  const query = { timeframe: '30m', hours: 'regular', with: 'sma:300,ema:5,vwap,return' } as const;
  const { bars, warnings } = await barkeep.read('NVDA', query);
  expect(warnings).toEqual([]);
  expect(
    Math.max(...bars.map(({ close }) => close)) / Math.min(...bars.map(({ close }) => close)),
  ).toBeLessThan(2);

  const out = scratchFolder();
  await exportFrom(barkeep, { ...query, symbols: ['NVDA'], from: '2024-06-27', format: 'parquet', out });
  const rows = (await parquetRows(`${out}/*/*/*.parquet`)).map((row) => ({
    ...row,
    time: new Date(String(row.time)).toISOString(),
  }));
  expect(rows).toHaveLength(5 * 13 + 7);
  expect(rows).toEqual(bars.slice(-rows.length));
});

test('Parquet follows corrections and splits month by month, and its manifest brings back what it was', async () => {
  const barkeep = await startBarkeep({ now: '2024-06-07T21:00Z', env: POLYGON_ONLY });
  const [out, copy, again] = [scratchFolder(), scratchFolder(), scratchFolder()];
  await barkeep.backfill({ symbols: ['MSFT'], from: '2024-02-01' });
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-05-01' });
  const options: ExportOptions = { format: 'parquet', out, symbols: ['NV*', 'MSFT'] };
  const update = async (more = {}) => (await exportFrom(barkeep, { ...options, ...more })).files;
  expect(await update()).toEqual({ written: 5, unchanged: 0, removed: 0 });
  expect(await update()).toEqual({ written: 0, unchanged: 5, removed: 0 });
  const { manifest } = await exportFrom(barkeep, { ...options, out: copy });

  barkeep.sandbox.market.correct('MSFT', '2024-03-05', { volume: 7 });
  await barkeep.backfill({ symbols: ['MSFT'], from: '2024-03-05', to: '2024-03-05', force: true });
  expect(await update()).toEqual({ written: 1, unchanged: 4, removed: 0 });
  barkeep.setClock('2024-06-12T21:00Z');
  await barkeep.backfill({ symbols: ['NVDA'], from: '2024-05-01' });
  expect(await update()).toEqual({ written: 2, unchanged: 3, removed: 0 });
  expect(await parquetRows(`${out}/*/*/*.parquet`)).toEqual([
    ...(await barkeep.read('MSFT')).bars,
    ...(await barkeep.read('NVDA')).bars,
  ]);
  expect(await update({ from: '2024-04-01' })).toEqual({ written: 0, unchanged: 3, removed: 2 });
  expect(existsSync(join(out, 'year=2024/month=02'))).toBe(false);

  await repeatExport(barkeep.app, { manifest, out: again }, signal);
  expect(contentsOf(again)).toEqual(contentsOf(copy));
  await barkeep.sql(`${UNPACK} delete from daily_rows where session = '2024-02-05'`);
  await expect(repeatExport(barkeep.app, { manifest, out }, signal)).rejects.toThrow(
    'month=02/bars.parquet would differ',
  );
});

test('an export waits for a write that is stamped, sees no later one, runs alone, and survives a kill', async () => {
  const barkeep = await externalServers({ worker: true });
  const { app, env } = barkeep;
  await barkeep.backfill({ from: '2025-01-02', to: '2025-01-03' });
  const folder = scratchFolder();
  const options: ExportOptions = { format: 'jsonl', out: join(folder, 'bars') };
  const volumes = () => new Set(jsonLines(options.out).map(({ volume }) => volume));

  const { waiting } = await app.database.transaction(async ({ db }) => {
    await db.executeQuery(
      CompiledQuery.raw(`${UNPACK} update daily_rows set volume = 1; update fetches set stored_at = now()`),
    );
    const started = exportFrom(barkeep, options);
    await db.executeQuery(CompiledQuery.raw('select pg_sleep(0.5)'));
    return { waiting: started };
  });
  await waiting;
  expect(volumes()).toEqual(new Set([1]));
  const before = contentsOf(folder);

  // The lock holds an export up at its first read of splits, by when it has its snapshot and its draft.
  const whileHeld = <Result>(work: () => Promise<Result>) =>
    app.database.transaction(async ({ db }) => {
      await db.executeQuery(CompiledQuery.raw('lock table corporate_actions'));
      return work();
    });
  const blocked = `select from pg_locks join pg_database d on d.oid = database
    where not granted and datname = current_database() and relation = 'corporate_actions'::regclass`;
  const isHeld = async () => (await barkeep.sql(blocked)).length > 0;

  const { held } = await whileHeld(async () => {
    const started = exportFrom(barkeep, options);
    await vi.waitUntil(isHeld, PATIENTLY);
    await barkeep.sql(`${UNPACK} update daily_rows set volume = 2`);
    await expect(exportFrom(barkeep, options)).rejects.toThrow('Another export');
    return { held: started };
  });
  expect((await held).files).toEqual({ written: 0, unchanged: 1, removed: 0 });

  await whileHeld(async () => {
    const running = start(env, 'export', '--format', 'jsonl', '--out', options.out);
    await vi.waitUntil(isHeld, PATIENTLY);
    await running.signal('SIGKILL');
  });
  expect(contentsOf(folder).bars).toBe(before.bars);
  await vi.waitFor(() => exportFrom(barkeep, options), PATIENTLY);
  expect(volumes()).toEqual(new Set([2]));
  expect(Object.keys(contentsOf(folder))).toEqual(['bars', 'bars.manifest.json']);
});

test('Qlib gets a name of its own for each instrument, gaps as NaN, factors, and the spells of a universe', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const { db } = barkeep.app.database;
  await barkeep.backfill({ all: true, from: '2023-05-11', to: '2023-05-12' });
  await barkeep.backfill({ all: true, from: '2024-06-07', to: '2024-06-10' });
  await barkeep.run('symbolSync');
  await barkeep.sql(`update instruments set symbol = 'CON' where symbol = 'MSFT'`);
  const always = [{ from: '2023-01-03', to: '2025-01-02' }];
  const anew = [
    { from: '2023-01-03', to: '2023-05-11' },
    { from: '2024-06-10', to: '2025-01-02' },
  ];
  await claimUniverse(db, 'club');
  await writeUniverse(db, 'club', {
    members: new Map([
      ['ANEW', anew],
      ['NVDA', always],
    ]),
    known: always,
    unanchored: [],
  });

  const out = scratchFolder();
  const selection = { symbols: ['CpK', 'CPK', 'MSFT'], universe: 'club', from: '2023-05-11' };
  await exportBars({ ...barkeep.app, simulated: true }, { format: 'qlib', out, ...selection }, signal);
  const files = contentsOf(out);
  expect(files['instruments/club.txt']).toMatch(
    /^ANEW\t2024-06-10\t2024-06-10\nANEW_\d+\t2023-05-11\t2023-05-11\nNVDA\t2023-05-11\t2024-06-10\n$/,
  );
  expect(files['instruments/all.txt']).toContain('CPK\t2023-05-11\t2024-06-10\nC_PK\t');
  expect(Object.keys(files)).toEqual(
    expect.arrayContaining([
      'SIMULATED.txt',
      'features/_qlib_con/close.day.bin',
      'features/c_pk/close.day.bin',
    ]),
  );

  const calendar = files['calendars/day.txt']?.trimEnd().split('\n') ?? [];
  const closes = new Map(
    (await barkeep.read('NVDA')).bars.map((bar) => ['date' in bar && bar.date, bar.close]),
  );
  expect(floats(join(out, 'features/nvda/close.day.bin'))).toEqual([
    0,
    ...calendar.map((date) => Math.fround(closes.get(date) ?? Number.NaN)),
  ]);
  expect(floats(join(out, 'features/nvda/factor.day.bin')).slice(-2)).toEqual([Math.fround(0.1), 1]);
  expect(floats(join(out, 'features/anew/factor.day.bin'))).toEqual([calendar.indexOf('2024-06-07'), 1, 1]);
});

test('a matrix leaves a gap and the return after it empty, and its z-scores do not depend on the range', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  await barkeep.backfill({ symbols: ['AAPL', 'MSFT', 'NVDA'], from: '2024-12-02', to: '2025-01-31' });
  await barkeep.sql(`${UNPACK} delete from daily_rows where session = '2025-01-14' or session = '2025-01-22' and series_id in (
    select s.id from series s join instruments i on i.id = instrument_id where symbol = 'MSFT')`);
  const folder = scratchFolder();
  const out = join(folder, 'm.jsonl');
  async function matrix(options: Partial<ExportOptions>) {
    const { warnings } = await exportFrom(barkeep, { format: 'jsonl', out, from: '2025-01-02', ...options });
    return { warnings, rows: jsonLines(out) };
  }

  const { rows: prices } = await matrix({ matrix: 'close' });
  const { rows, warnings } = await matrix({ matrix: 'log-return', minCoverage: 0.9, correlation: true });
  expect(warnings).toEqual([
    'Left out for a coverage under 0.9: MSFT (80%).',
    expect.stringContaining('only 18 rows'),
  ]);
  expect(rows).toHaveLength(20);
  expect(rows.filter(({ AAPL }) => AAPL === null).map(({ date }) => date)).toEqual([
    '2025-01-14',
    '2025-01-15',
  ]);
  expect(rows[1].NVDA).toBeCloseTo(Math.log(prices[1].NVDA / prices[0].NVDA), 12);
  const [first, second] = jsonLines(join(folder, 'm.correlation.jsonl'));
  expect([first, second.NVDA]).toEqual([{ symbol: 'AAPL', AAPL: 1, NVDA: second.AAPL }, 1]);

  const { rows: whole } = await matrix({ matrix: 'return', zscore: 10, from: undefined });
  const { rows: part } = await matrix({ matrix: 'return', zscore: 10, from: '2025-01-16', to: '2025-01-24' });
  expect(part[0].AAPL).toBeTypeOf('number');
  expect(part).toEqual(whole.filter(({ date }) => date >= '2025-01-16' && date <= '2025-01-24'));
  expect(
    (await matrix({ matrix: 'return', timeframe: '1w' })).rows.map(({ date, AAPL }) => [date, typeof AAPL]),
  ).toEqual(
    ['2024-12-30', '2025-01-06', '2025-01-13', '2025-01-21', '2025-01-27'].map((date) => [date, 'number']),
  );
});
