import { expect, test } from 'vitest';
import { addToCounts, NO_COUNTS, type SyncSummary } from '../../src/fundamentals/contract.js';
import { parseFundamentalsQuery, queryFundamentals } from '../../src/fundamentals/query.js';
import type { Progress } from '../../src/ingest/contract.js';
import { registerSchedules } from '../../src/runtime/schedules.js';
import { restatement } from '../../src/sandbox/index.js';
import { moveFundamentals } from '../../src/store/fundamentals/write.js';
import { requireSymbol } from '../../src/symbols/resolve.js';
import { cli, externalServers, json, PATIENTLY, stdoutOf } from '../e2e/harness.js';
import { type Barkeep, startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';

function helpers({ app, run, sql, takeRequests }: Barkeep) {
  const idOf = async (symbol: string) => (await requireSymbol(app.database.db, symbol)).id;
  return {
    idOf,
    sync: (input?: object) => run<SyncSummary>('fundamentalsSync', input),
    asked: () => takeRequests('yahoo').map((path) => path.replace(/\?.*/, '').split('/').slice(-2).join('/')),
    rows: async (symbol: string, query: object) =>
      (await queryFundamentals(app.database, await idOf(symbol), parseFundamentalsQuery(query))).flatMap(
        ({ rows }) => rows,
      ),
    versions: () =>
      sql(`select count(*), sum(xmin::text::bigint)::text from statement_versions union all
           select count(*), sum(xmin::text::bigint)::text from company_report_versions union all
           select count(*), sum(xmin::text::bigint)::text from instruments order by 1, 2`),
  };
}

test('a sync stores each version once, and a read never sees a later one', async () => {
  const barkeep = await startBarkeep({
    env: { ...YAHOO_ONLY, DATA_INGESTION_ACTIVE_SYMBOLS: 'AAPL,BTC-USD,OCDO.L' },
  });
  const { app, sandbox, sql, setClock } = barkeep;
  const { sync, asked, rows, versions, idOf } = helpers(barkeep);
  const revenue = async (periodEnd: string, asOf?: string, symbol = 'AAPL') =>
    (await rows(symbol, { section: 'income', period: 'annual', asOf })).find(
      (row) => row.item === 'totalRevenue' && row.periodEnd === periodEnd,
    )?.value;

  const first = await barkeep.start('fundamentalsSync');
  expect(await first.result()).toMatchObject({ status: 'complete', fetched: 3, requests: 27 });
  await saveHistory('fundamentals-sync', first);
  // Longer URLs hang behind some proxies.
  expect(Math.max(...sandbox.requests.map(({ path }) => path.length))).toBeLessThan(3300);
  expect(asked()).toEqual([
    ...['quote/AAPL', 'test/getcrumb', 'quoteSummary/AAPL', ...Array(11).fill('timeseries/AAPL')],
    ...['quoteSummary/BTC-USD', 'quoteSummary/OCDO.L', ...Array(11).fill('timeseries/OCDO.L')],
  ]);
  expect(await rows('OCDO.L', {})).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ item: 'taxEffectOfUnusualItems', value: 0, currency: 'GBP' }),
      expect.objectContaining({ item: 'targetMeanPrice', currency: 'GBp' }),
      expect.objectContaining({ item: 'marketCap', currency: 'GBP' }),
      expect.objectContaining({ name: 'Ada Example', totalPay: 2_500_000 }),
    ]),
  );
  expect(await sql(`select sector, market_cap from symbols where symbol = 'AAPL'`)).toEqual(
    await sql(`select max(text) as sector, max(value) as market_cap from company_facts
               where symbol = 'AAPL' and item in ('sector', 'marketCap')`),
  );

  const stored = await versions();
  expect(await sync()).toMatchObject({ status: 'complete', requests: 0, skipped: { fresh: 3 } });
  expect(await sync({ symbols: ['AAPL'], force: true })).toMatchObject({ requests: 12, changes: 0 });
  expect(await versions()).toEqual(stored);

  // By the next day, the crumb is stale too.
  const [reported, oldest] = [await revenue('2024-12-31'), await revenue('2021-12-31')];
  setClock('2025-10-16T21:00:00Z');
  const lift = sandbox.inject(restatement('AAPL', 'annualTotalRevenue', '2024-12-31', 0));
  asked();
  await sync({ symbols: ['AAPL'] });
  expect(asked().slice(0, 4)).toEqual([
    'quoteSummary/AAPL',
    'quote/AAPL',
    'test/getcrumb',
    'quoteSummary/AAPL',
  ]);
  lift();
  setClock('2026-03-02T22:00:00Z');
  await sync({ symbols: ['AAPL'] });
  const days = ['2025-10-14', '2025-10-15', '2025-10-16', '2026-03-02'];
  const history = (symbol: string) => Promise.all(days.map((day) => revenue('2024-12-31', day, symbol)));
  expect(await history('AAPL')).toEqual([undefined, reported, 0, reported]);
  expect(await rows('AAPL', { asOf: '2025-10-14' })).toEqual([]);
  expect(await revenue('2025-12-31', '2025-10-16')).toBeUndefined();
  expect(await revenue('2025-12-31')).toBeGreaterThan(0);
  expect(await revenue('2021-12-31')).toBe(oldest);
  expect(await rows('AAPL', { section: 'ratings' })).toHaveLength(2);

  // As if MSFT had been AAPL all along, and had been seen with one of its values.
  sandbox.inject(restatement('MSFT', 'annualTotalRevenue', '2024-12-31', Number(reported)));
  await sync({ symbols: ['MSFT'] });
  const [from, to] = [await idOf('AAPL'), await idOf('MSFT')];
  await app.database.transaction(({ db }) => moveFundamentals(db, from, to));
  expect(await history('MSFT')).toEqual([undefined, reported, 0, reported]);
  expect(await rows('AAPL', {})).toEqual([]);
  expect(
    await sql(
      `select count(*) from statement_versions
       where instrument_id = $1 and (period, period_end, item) = ('annual', '2024-12-31', 'totalRevenue')`,
      to,
    ),
  ).toEqual([{ count: 3 }]);
});

test('bad symbols, odd fields, a cancel and a block each cost no more than they must', async () => {
  const barkeep = await startBarkeep({ env: YAHOO_ONLY });
  const { sandbox, sql, start, logs } = barkeep;
  const { sync, asked, rows, versions } = helpers(barkeep);
  await expect(sync({ symbol: 'AAPL' })).rejects.toMatchObject({
    cause: { message: expect.stringContaining('no field "symbol"') },
  });

  await sql(`update instruments set status = 'delisted' where symbol = 'NVDA'`);
  sandbox.inject({
    path: /quoteSummary\/IBM/,
    kind: 'status',
    status: 500,
    body: 'No luck with d=sandbox-cookie',
  });
  sandbox.inject({ path: /esgScores/, kind: 'status', status: 400, times: 1 });
  sandbox.inject({
    path: /quoteSummary\/MSFT/,
    kind: 'rewrite',
    rewrite({ quoteSummary }: { quoteSummary: { result: object[] } }) {
      const assetProfile = {
        sector: 'Tech\0',
        country: { code: 1 },
        companyOfficers: [null, 7, { name: 'Kim', totalPay: 'lots' }],
      };
      Object.assign(quoteSummary.result[0] ?? {}, { assetProfile, institutionOwnership: 'gone' });
    },
  });
  const odd = restatement('MSFT', 'annualNetIncome', '2024-12-31', Number.NaN);
  sandbox.inject(odd);
  const mixed = await sync({ symbols: ['AAPL', 'IBM', 'no such', 'NOPE', 'NVDA', 'MSFT'] });
  expect(mixed).toMatchObject({
    status: 'incomplete',
    fetched: 2,
    unreadable: 1,
    halted: null,
    skipped: { delisted: 1 },
  });
  expect(mixed.failures).toEqual([
    { symbol: 'no such', reason: expect.stringContaining('Not a ticker') },
    { symbol: 'IBM', reason: expect.stringContaining('No luck with [secret]') },
    { symbol: 'NOPE', reason: expect.stringContaining('Quote not found') },
  ]);
  expect(asked().join()).not.toContain('NVDA');
  expect(await rows('MSFT', { section: 'officers' })).toMatchObject([{ name: 'Kim', totalPay: null }]);
  expect(await rows('MSFT', { section: 'profile' })).toContainEqual(
    expect.objectContaining({ value: 'Tech' }),
  );
  expect(await rows('MSFT', { section: 'income' })).toHaveLength(
    (await rows('AAPL', { section: 'income' })).length - 1,
  );

  const stored = await versions();
  sandbox.inject({ provider: 'yahoo', kind: 'hang', times: 1 });
  const hung = await start('fundamentalsSync', { force: true });
  await expect.poll(() => sandbox.requests.length, PATIENTLY).toBe(1);
  expect(await hung.query<Progress>('progress')).toMatchObject({ done: 0, total: 2 });
  await hung.cancel();
  await expect(hung.result()).rejects.toMatchObject({ cause: { name: 'CancelledFailure' } });

  sandbox.inject({ provider: 'yahoo', kind: 'status', status: 403 });
  expect(await sync({ force: true })).toMatchObject({
    status: 'incomplete',
    fetched: 0,
    requests: 5,
    halted: expect.stringContaining('403'),
  });
  expect(await versions()).toEqual(stored);
  expect(JSON.stringify([logs, await sql('select * from fundamentals_checks, provider_status')])).not.toMatch(
    /sandbox-cookie|cr(\/|%2F)/,
  );
});

test('the command prints what it fetched, and the schedule exists only with Yahoo', async () => {
  const { env, app, open } = await externalServers({ worker: true });
  const overview = await stdoutOf(cli(env, 'fundamentals', 'aapl', '--refresh'));
  expect(overview).toMatch(/AAPL: income, annual\nitem +currency( +\d{4}-12-31){4}\ntotalRevenue +USD/);
  expect(Math.max(...overview.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(100);
  const [csv, officers, unnamed] = await Promise.all([
    stdoutOf(cli(env, 'fundamentals', 'AAPL', '--format', 'csv')),
    json(env, 'fundamentals', 'AAPL', '--section', 'officers'),
    cli(env, 'fundamentals'),
  ]);
  expect(csv).toMatch(/^AAPL,income,quarterly [\d-]{10},taxEffectOfUnusualItems,0,USD,20/m);
  expect(officers).toMatchObject([{ symbol: 'AAPL', name: 'Ada Example' }, { totalPay: null }]);
  expect(unnamed).toMatchObject({ code: 2, stderr: expect.stringContaining('Name a symbol') });

  const client = await app.temporal();
  const schedule = client.schedule.getHandle('barkeep-fundamentals-sync');
  await registerSchedules(client, app.config);
  expect((await schedule.describe()).action.workflowType).toBe('fundamentalsSync');
  const { config } = await open({ YAHOO_ENABLED: 'false' });
  await registerSchedules(client, config);
  await registerSchedules(client, config);
  await expect(schedule.describe()).rejects.toThrow(/not found|completed/i);
});

test('the list of failures is bounded, and their number is not', () => {
  const failures = Array.from({ length: 10_000 }, (_, index) => ({ symbol: `X${index}`, reason: 'Unknown' }));
  const tally = failures.reduce(
    (sum, failure) => addToCounts(sum, { failed: 1, failures: [failure] }),
    NO_COUNTS,
  );
  expect(tally).toMatchObject({ failed: 10_000, failures: failures.slice(0, 100) });
});
