import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { Preview } from '../../src/ingest/contract.js';
import { parseBarQuery } from '../../src/query/bar-query.js';
import { queryContractBars } from '../../src/query/options/option-bars.js';
import { addClosure, removeClosure } from '../../src/store/symbols/closures.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { optionRequests, readOptions, startWithOptionFiles, truthOf, viewOf } from './support.js';

const WEEK = { from: '2025-10-06', to: '2025-10-10' };
const DAY = { from: '2025-10-10', to: '2025-10-10' };
const ALPACA = { source: 'alpaca', options: true };

test("an underlying's bars come by REST, expired contracts too, and a rerun asks for nothing", async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const input = { symbols: ['AAPL'], options: true, ...WEEK };
  const summary = await barkeep.backfill(input);
  const truth = truthOf(barkeep, 'AAPL', WEEK);
  expect(summary).toMatchObject({ status: 'complete', options: true, bars: { added: truth.length } });
  expect(truth.some(({ contract }) => contract.includes('251010'))).toBe(true);
  expect(await readOptions(barkeep, { symbols: ['AAPL'], ...WEEK })).toEqual({ rows: truth, warnings: [] });
  expect(await viewOf(barkeep, '1d')).toEqual(truth);
  expect(await barkeep.sql('select count(*) from instruments where symbol like $1', 'O:%')).toEqual([
    { count: 0 },
  ]);

  barkeep.takeRequests();
  const before = await barkeep.fingerprint();
  expect((await barkeep.backfill(input)).message).toMatch(/^Complete.*nothing to fetch/);
  expect((await barkeep.backfill({ symbols: [truth[0]?.contract], ...WEEK })).requests).toBe(0);
  expect(barkeep.takeRequests()).toEqual([]);
  expect(await barkeep.fingerprint()).toEqual(before);
  expect((await readOptions(barkeep, { symbols: ['AAPL'], from: '2025-10-01' })).warnings).toEqual([
    'The option bars of AAPL have not been fetched for 2025-10-01 to 2025-10-03.',
  ]);
});

test("Alpaca's minutes and terms: an index's two roots, and contracts that were adjusted", async () => {
  const barkeep = await startBarkeep();
  const days = { from: '2025-09-02', to: '2025-09-03' };
  const symbols = ['SPX', 'BRK.B', 'RVRS'];
  expect(await barkeep.backfill({ symbols, timeframe: '1m', ...days, ...ALPACA })).toMatchObject({
    status: 'complete',
  });
  for (const symbol of symbols) {
    const { rows } = await readOptions(barkeep, { symbols: [symbol], timeframe: '1m' });
    expect(rows).toEqual(truthOf(barkeep, symbol, days, '1m', 'alpaca'));
  }
  expect(await viewOf(barkeep, '1m', `underlying = 'RVRS'`)).toEqual(
    truthOf(barkeep, 'RVRS', days, '1m', 'alpaca'),
  );
  expect(
    await barkeep.sql(`
      select distinct root, underlying, multiplier, deliverable -> 0 -> 'amount' as shares
      from option_contracts where not underlying_guessed and root <> 'SPX' and root <> 'SPXW' order by 1`),
  ).toEqual([
    { root: 'BRKB', underlying: 'BRK.B', multiplier: 100, shares: 100 },
    { root: 'RVRS', underlying: 'RVRS', multiplier: 100, shares: 100 },
    { root: 'RVRS1', underlying: 'RVRS', multiplier: 100, shares: 10 },
  ]);
  expect(
    await barkeep.sql(`select distinct root from option_contracts where underlying = '^SPX' order by 1`),
  ).toEqual([{ root: 'SPX' }, { root: 'SPXW' }]);
  expect(await barkeep.sql(`select from symbols where symbol like '%SPX'`)).toEqual([]);
});

test('named contracts: terms are looked up, a typo is a gap, and a correction keeps its past', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const { contract } = truthOf(barkeep, 'AAPL', DAY)[0] ?? { contract: '' };
  const typo = 'O:AAPL251017C00000010';
  const summary = await barkeep.backfill({ symbols: [contract, typo], ...WEEK });
  expect(summary.failures).toEqual([
    {
      symbol: typo,
      missing: 'option bars, 2025-10-06 to 2025-10-10',
      reason: 'polygon: has no such contract',
    },
  ]);
  expect(await barkeep.sql('select contract, multiplier, underlying_guessed from option_contracts')).toEqual([
    { contract, multiplier: 100, underlying_guessed: false },
  ]);
  const read = (query = {}) => queryContractBars(barkeep.app, contract, parseBarQuery(query));
  const first = await read();
  const own = truthOf(barkeep, 'AAPL', WEEK).filter((row) => row.contract === contract);
  expect(first.bars.map(({ close }) => close)).toEqual(own.map(({ close }) => close));
  expect((await read({ timeframe: '1w' })).bars).toMatchObject([
    { volume: own.reduce((sum, bar) => sum + bar.volume, 0) },
  ]);

  const [{ moment } = {}] = await barkeep.sql(
    `select to_json(now() + interval '1 ms') as moment, pg_sleep(0.005)`,
  );
  barkeep.sandbox.inject({
    kind: 'rewrite',
    path: /aggs\/ticker\/O/,
    rewrite(body: { results: { v: number }[] }) {
      for (const bar of body.results.slice(-1)) bar.v += 1;
    },
  });
  expect((await barkeep.backfill({ symbols: [contract], force: true, ...WEEK })).bars).toMatchObject({
    added: 0,
    revised: 1,
    unchanged: own.length - 1,
  });
  expect((await read()).bars.at(-1)?.volume).toBe((own.at(-1)?.volume ?? 0) + 1);
  expect((await read({ asOf: moment })).bars).toEqual(first.bars);
});

test('the whole market comes from files, whose underlyings are guesses until they are listed', async () => {
  const barkeep = await startWithOptionFiles(['AAPL', 'BRK.B', 'SPX']);
  const input = { all: true, options: true, from: '2025-10-09', to: '2025-10-10' };
  expect(await barkeep.run<Preview>('backfill', { ...input, dryRun: true })).toMatchObject({ requests: 2 });
  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', requests: 2, symbols: 4 });
  const plain = (rows: object[]) => rows.map((row) => ({ ...row, vwap: null }));
  const { rows, warnings } = await readOptions(barkeep, { symbols: ['SPX'] });
  expect(rows).toEqual(plain(truthOf(barkeep, 'SPX', input)));
  expect(warnings).toEqual([
    expect.stringContaining('No source has said that SPX, SPXW options are on ^SPX'),
  ]);
  expect((await readOptions(barkeep, { all: true })).rows).toEqual(await viewOf(barkeep, '1d'));
  expect(await barkeep.sql('select distinct underlying_guessed, multiplier from option_contracts')).toEqual([
    { underlying_guessed: true, multiplier: null },
  ]);

  barkeep.takeRequests();
  await barkeep.backfill({ ...input, all: false, symbols: ['SPX'] });
  // None had expired by then, and an empty list is asked for twice.
  expect(optionRequests(barkeep)).toMatchObject({ lists: 3, files: 0, bars: 0 });
  expect(await readOptions(barkeep, { symbols: ['SPX'] })).toEqual({ rows, warnings: [] });
});

test('files are used where they are cheaper, and REST makes good a bad row and a cut-off file', async () => {
  const barkeep = await startWithOptionFiles(['AAPL', 'MSFT']);
  const truth = truthOf(barkeep, 'AAPL', DAY);
  const contract = truth[0]?.contract ?? '';
  const { files } = barkeep.sandbox;
  const csv = files.csv('options 1d', DAY.to).replace(new RegExp(`(?<=${contract},)\\d+`), '-1');
  files.replace('options 1d', DAY.to, gzipSync(csv));
  const summary = await barkeep.backfill({ symbols: ['AAPL'], options: true, ...DAY });
  expect(summary).toMatchObject({ status: 'complete', bars: { added: truth.length, quarantined: 1 } });
  expect(optionRequests(barkeep)).toMatchObject({ files: 1, bars: 1 });
  expect(await barkeep.sql('select symbol, reason from quarantine')).toEqual([
    { symbol: contract, reason: 'volume is -1' },
  ]);
  expect(await barkeep.sql('select distinct underlying from option_market_data')).toEqual([
    { underlying: 'AAPL' },
  ]);

  barkeep.sandbox.inject({ kind: 'cut-off', path: /opra.*csv/ });
  const whole = await barkeep.backfill({ all: true, options: true, ...DAY });
  expect(whole).toMatchObject({
    status: 'incomplete',
    bars: { added: 0 },
    failures: [{ symbol: 'the whole market' }],
  });
  expect(await barkeep.backfill({ symbols: ['MSFT'], options: true, ...DAY })).toMatchObject({
    status: 'complete',
  });
  expect((await readOptions(barkeep, { symbols: ['MSFT'] })).rows).toEqual(truthOf(barkeep, 'MSFT', DAY));
});

test('replies that have gone blank cover nothing, and the next source fills in', async () => {
  const barkeep = await startBarkeep();
  const input = { symbols: ['AAPL'], options: true, ...DAY };
  barkeep.sandbox.inject({ kind: 'empty', path: /aggs\/ticker\/O/, after: 60 });
  const alone = await barkeep.backfill({ ...input, source: 'polygon' });
  expect(alone.failures).toEqual([
    { symbol: 'AAPL', missing: 'option bars, 2025-10-10', reason: 'polygon: returned no bars' },
  ]);
  expect((await readOptions(barkeep, { symbols: ['AAPL'] })).warnings).not.toEqual([]);

  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete' });
  const { rows, warnings } = await readOptions(barkeep, { symbols: ['AAPL'] });
  expect(rows.map((row) => ({ ...row, source: 'polygon' }))).toEqual(truthOf(barkeep, 'AAPL', DAY));
  expect(new Set(rows.map(({ source }) => source))).toEqual(new Set(['polygon', 'alpaca']));
  expect(warnings).toEqual([]);
});

test('silence is believed only of a source that has given a bar, and a closure that is lifted is fetched', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const { options } = barkeep.sandbox.market;
  const range = { from: '2025-10-06', to: '2025-10-07' };
  const listed = options.listed('AAPL', range.from);
  const busy = listed.findLast((each) => options.sessions(each, WEEK).length >= 3)?.symbol ?? '';
  const quiet = listed.filter((each) => each.symbol < busy && options.sessions(each, range).length === 0);
  const symbols = [...quiet.slice(0, 26).map(({ symbol }) => symbol), busy];
  const lift = barkeep.sandbox.inject({ kind: 'empty', path: /aggs\/ticker\/O/ });
  const blank = await barkeep.backfill({ symbols: [busy], ...range });
  expect(blank.failures).toMatchObject([
    { symbol: busy, reason: expect.stringContaining('may not have traded') },
  ]);

  lift();
  await addClosure(barkeep.app.database.db, { date: '2025-10-08', closesAt: null, reason: 'a mistake' });
  // The first batch has only quiet contracts, and ends before any bar is stored.
  barkeep.sandbox.inject({
    kind: 'delay',
    ms: 2000,
    path: new RegExp(`aggs/ticker/.*${busy.slice(2)}`),
    times: 1,
  });
  expect(await barkeep.backfill({ symbols, ...range })).toMatchObject({ status: 'complete' });
  await removeClosure(barkeep.app.database.db, '2025-10-08');
  expect(
    (await barkeep.backfill({ symbols: [busy], from: '2025-10-08', to: '2025-10-08' })).requests,
  ).toBeGreaterThan(0);
});

test('a plan without options, or without those years, is told once and covers nothing', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY, sandbox: { polygonHistoryYears: 2 } });
  const restore = barkeep.sandbox.plans.remove('polygon', 'options');
  const summary = await barkeep.backfill({ symbols: ['AAPL'], options: true, ...DAY });
  expect(summary.failures.map(({ reason }) => reason)).toEqual([
    expect.stringContaining('plan does not include options'),
  ]);
  expect(optionRequests(barkeep)).toEqual({ lists: 1, files: 0, bars: 0 });
  expect(await barkeep.sql('select from provider_status where breaker_open_until is not null')).toEqual([]);

  restore();
  const [old] = barkeep.sandbox.market.options.contracts('AAPL', { from: '2024-01-19', to: '2024-01-19' });
  const cut = await barkeep.backfill({ symbols: [old?.symbol], from: '2023-06-01', to: '2024-01-19' });
  expect(cut.failures).toMatchObject([{ reason: expect.stringContaining('does not reach that far back') }]);
});

test("a rename is followed, and the ticker's earlier holder keeps its own contracts", async () => {
  const barkeep = await startBarkeep({
    env: POLYGON_ONLY,
    sandbox: { flatFiles: true, fileTickers: ['FB', 'META'] },
  });
  const days = { from: '2022-06-08', to: '2022-06-09' };
  expect(await barkeep.backfill({ symbols: ['META'], options: true, ...days })).toMatchObject({
    status: 'complete',
  });
  const { rows, warnings } = await readOptions(barkeep, { symbols: ['META'], ...days });
  const truth = [...truthOf(barkeep, 'FB', days), ...truthOf(barkeep, 'META', days)];
  expect(rows).toEqual(truth.map((row) => ({ ...row, vwap: null })));
  expect(warnings).toEqual([]);
});

test('bad input is refused with its fix, and a dry run asks and stores nothing', async () => {
  const barkeep = await startBarkeep();
  const refusal = (input: object) => barkeep.backfill(input).catch((error) => error.cause.message);
  expect(await refusal({ symbols: ['O:AAPL'] })).toMatch(/Not an option contract. Write one like/);
  expect(await refusal({ symbols: ['AAPL', 'O:AAPL251017C00250000'] })).toMatch(/apart/);
  expect(await refusal({ symbols: ['AAPL'], options: true, timeframe: 'trades' })).toMatch(/1d and 1m/);
  expect(await refusal({ symbols: ['AAPL'], options: true, source: 'yahoo' })).toMatch(
    /Only Polygon and Alpaca/,
  );
  expect(await refusal({ all: true, options: true })).toMatch(/POLYGON_S3_ACCESS_KEY_ID/);

  const before = await barkeep.fingerprint();
  const preview = await barkeep.run<Preview>('backfill', {
    symbols: ['IBM'],
    options: true,
    ...WEEK,
    dryRun: true,
  });
  expect(preview.plan.filter(({ data }) => data.startsWith('option'))).toMatchObject([
    { source: 'polygon', data: 'option contracts', requests: 4 },
    { source: 'polygon', data: 'option bars', symbols: 'IBM' },
  ]);
  expect(preview.notes).toEqual([expect.stringContaining('numbers of contracts are guesses')]);
  expect(barkeep.takeRequests()).toEqual([]);
  expect(await barkeep.fingerprint()).toEqual(before);
});

test('an early range asks Polygon only for the contracts of its time, and a later one lists again', async () => {
  const barkeep = await startBarkeep({ env: POLYGON_ONLY });
  const asked = () => new Set(barkeep.takeRequests().flatMap((path) => /O(?::|%3A)\w+/.exec(path) ?? []));
  const [early, later] = [
    { from: '2025-06-03', to: '2025-06-03' },
    { from: '2025-06-10', to: '2025-06-10' },
  ];
  await barkeep.backfill({ symbols: ['IBM'], options: true, ...early });
  expect(asked().size).toBe(barkeep.sandbox.market.options.listed('IBM', early.to).length);
  await barkeep.backfill({ symbols: ['IBM'], options: true, ...later });
  for (const days of [early, later])
    expect((await readOptions(barkeep, { symbols: ['IBM'], ...days })).rows).toEqual(
      truthOf(barkeep, 'IBM', days),
    );
});
