import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, externalServers, JANUARY, json, launch, MAIN, stdoutOf } from '../e2e/harness.js';

const failure = (code: number, text: string) => ({ code, stdout: '', stderr: expect.stringContaining(text) });

test('backfill and bars print results on stdout, and exit with 0, 1 or 2', async () => {
  const { env, truth, backfill } = await externalServers({ worker: true });
  const [incomplete, noSource] = await Promise.all([
    cli(env, 'backfill', 'aapl,NOPE', ...JANUARY),
    cli(env, 'backfill', '--source', 'bloomberg'),
    backfill({ symbols: ['MSFT'], from: '2010-01-04', to: '2024-12-31' }),
  ]);
  expect(incomplete).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^Incomplete[\s\S]*\nNOPE\n +Missing/),
  });
  expect(noSource).toMatchObject(failure(2, 'There is no source "bloomberg"'));

  const [bars, piped, unknown] = await Promise.all([
    json(env, 'bars', 'aapl', '--adjust', 'raw'),
    launch('bash', ['-o', 'pipefail', '-c', '"$0" bars MSFT --format csv | head -1', MAIN], env).exited,
    cli(env, 'bars', 'ZZZZ'),
  ]);
  expect(bars).toEqual(truth('AAPL', '2025-01-02', '2025-01-31'));
  expect(piped).toEqual({ code: 0, stdout: 'symbol,date,open,high,low,close,volume,source\n', stderr: '' });
  expect(unknown).toMatchObject(failure(1, 'barkeep backfill ZZZZ'));
});

test('symbols and calendar change what is listed, and status masks passwords', async () => {
  const { env } = await externalServers({ worker: true });
  await Promise.all([
    stdoutOf(cli(env, 'symbols', 'add', 'brk-b')),
    stdoutOf(cli(env, 'symbols', 'remove', 'msft')),
    stdoutOf(cli(env, 'calendar', 'add', '2031-03-04', '--closes-at', '12:00', '--reason', 'Snow')),
  ]);
  const [symbols, closures, status] = await Promise.all([
    json(env, 'symbols', 'list'),
    json(env, 'calendar', 'list', '2031'),
    json(env, 'status'),
  ]);
  expect(symbols).toMatchObject([{ symbol: 'AAPL' }, { symbol: 'BRK.B' }, { symbol: 'NVDA' }]);
  expect(closures).toContainEqual({ date: '2031-03-04', closesAt: '12:00', reason: 'Snow' });
  expect(status.services).toEqual({
    postgres: { url: expect.stringContaining(':***@') },
    redis: { url: expect.stringContaining(':***@') },
    temporal: { address: env.TEMPORAL_ADDRESS, ui: null },
    http: { url: null },
  });
});

test.for([
  [['bakfill'], {}, 'Did you mean backfill?'],
  [['backfill', '--from', '01/02/2025'], {}, 'YYYY-MM-DD, not "01/02/2025"'],
  [['backfill', ''], {}, 'The symbol is empty'],
  [['up'], { BARKEEP_PORT: 'eighty' }, 'BARKEEP_PORT must be a whole number'],
] as const)('%j with %j is bad usage', async ([args, env, message]) => {
  // No home can be made there, so a command that got as far as starting servers would say so instead.
  expect(await cli({ BARKEEP_HOME: '/dev/null/home', ...env }, ...args)).toMatchObject(failure(2, message));
});

test('the registry is synced and searched, and a universe selects the members of a day', async () => {
  const { env, truth } = await externalServers({ worker: true });
  const file = join(tmpdir(), `${env.TEMPORAL_NAMESPACE}.csv`);
  writeFileSync(
    file,
    'ticker,start_date,end_date\nFB,2013-12-23,2022-06-09\nMETA,2022-06-09,\nGONE,2015-01-02,2025-03-17\nNEWCO,2025-07-01,\n',
  );
  const [synced] = await Promise.all([
    stdoutOf(cli(env, 'symbols', 'sync')),
    stdoutOf(cli(env, 'universes', 'load', 'index', file)),
  ]);
  rmSync(file);
  expect(synced).toMatch(/^Complete: \d+ added/);

  const day = ['--universe', 'index', '--on', '2019-06-03', '--from', '2019-06-03', '--to', '2019-06-03'];
  const [, ambiguous, shown] = await Promise.all([
    stdoutOf(cli(env, 'backfill', ...day)),
    cli(env, 'symbols', 'resolve', 'MET?'),
    json(env, 'symbols', 'show', 'gone'),
  ]);
  expect(ambiguous).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/META[\s\S]*METV/),
    stderr: expect.stringContaining('matches 2 instruments'),
  });
  expect(shown).toMatchObject({ status: 'delisted', delisting: { date: '2025-03-14' } });
  expect(await json(env, 'bars', ...day, '--adjust', 'raw')).toEqual([
    ...truth('FB', '2019-06-03', '2019-06-03', 'polygon', 'META'),
    ...truth('GONE', '2019-06-03', '2019-06-03'),
  ]);
});

test('quality exits with 1 on a critical finding until it is fixed, and select says why it drops a symbol', async () => {
  const { env, sandbox, backfill } = await externalServers({ worker: true });
  sandbox.market.correct('MSFT', '2024-03-05', { low: 0.01 });
  await backfill({ from: '2024-01-02', to: '2024-05-31' });
  const days = ['--to', '2024-05-31'];
  const selection = await json(env, 'symbols', 'select', ...days, '--min-grade', 'b', '--block', 'nvda');
  const report = await cli(env, 'quality', ...days, '--no-mend', '--format', 'json');
  expect(report.code).toBe(1);
  expect(JSON.parse(report.stdout).findings).toMatchObject([
    { symbol: 'MSFT', from: '2024-03-05', to: '2024-03-05', check: 'bad_tick', severity: 'critical' },
  ]);
  expect(selection).toMatchObject({
    selected: [{ symbol: 'AAPL' }],
    dropped: [
      { symbol: 'MSFT', reasons: ['grade D is below B'] },
      { symbol: 'NVDA', reasons: ['on the block list'] },
    ],
  });
  expect(await cli(env, 'findings', 'list', '--from', '2024-06-03', ...days)).toMatchObject(
    failure(2, 'Swap them'),
  );
  await stdoutOf(cli(env, 'fix', 'exclude', 'MSFT', '2024-03-05', '--reason', 'A bad print'));
  expect(await stdoutOf(cli(env, 'quality', ...days))).toContain('0 critical findings');
});
