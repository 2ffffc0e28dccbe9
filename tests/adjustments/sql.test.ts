import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { refreshEvents } from '../../src/adjustments/refresh.js';
import { importFiles, importOptions } from '../../src/import/index.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { addDays } from '../../src/market/dates.js';
import { defineUniverse } from '../../src/symbols/universe-define.js';
import { universeRule } from '../../src/symbols/universe-rule.js';
import { apiOf } from '../http/harness.js';
import { startBarkeep } from '../support/barkeep.js';
import { UNPACK } from '../support/bars.js';
import { loaderOf } from '../support/loads.js';
import { scratchFile } from '../support/scratch.js';
import { expectAgreement, expectFunctionToAgree } from './agreement.js';

const MARCH = { from: '2024-03-01', to: '2024-03-28' };
const SESSIONS = new NyseCalendar().sessions(MARCH);
const flat = (close: number, dates = SESSIONS) => dates.map((date) => ({ date, close }));
const DIVIDEND = { kind: 'dividend', exDate: '2024-03-15', value: 0.5 } as const;

async function withLoader() {
  const barkeep = await startBarkeep({ worker: false });
  const firstClose = async (symbol: string) =>
    (
      await barkeep.sql(
        'select close from adjusted_market_data where symbol = $1 order by "timestamp" limit 1',
        symbol,
      )
    )[0]?.close;
  return { ...barkeep, loader: await loaderOf(barkeep.app), firstClose };
}

test("every kind of event in the sandbox, from three sources, comes out in SQL as in a read, and in the manual's queries", async () => {
  const barkeep = await startBarkeep();
  const { backfill, sql, app, env } = barkeep;
  const symbols = [
    'AAPL',
    'NVDA',
    'WHOLE',
    'BOTH',
    'STKA',
    'LOON',
    'TWIN',
    'NEWN',
    'CASHM',
    'BTC-USD',
    'OCDO.L',
  ];
  await backfill({ symbols, from: '2025-01-02', to: '2025-08-29' });
  await backfill({ symbols: ['AAPL', 'WHOLE'], from: '2024-11-01', to: '2025-05-30', source: 'yahoo' });
  const kinds = new Set();
  for (const symbol of symbols) {
    const { bars, events } = await expectAgreement(barkeep, symbol);
    expect(bars.length, symbol).toBeGreaterThan(50);
    for (const { kind } of events) kinds.add(kind);
    await expectFunctionToAgree(barkeep, symbol, { from: '2025-02-03', to: '2025-04-15' });
  }
  expect(kinds).toEqual(new Set(['split', 'dividend', 'spin_off', 'merger']));
  expect(
    await sql(`select source from corporate_events where symbol = 'TWIN' and ex_date = '2025-05-15'`),
  ).toHaveLength(1);

  await defineUniverse(app.database, 'liquid', universeRule.parse({ top: 20, sessions: 10 }));
  const role = `notebook_${randomUUID().slice(0, 8)}`;
  const manual = readFileSync(new URL('../../docs/sql.md', import.meta.url), 'utf8').replace(
    /\bnotebook\b/g,
    role,
  );
  const examples = [...manual.matchAll(/```sql\n(.*?)```/gs)].map(([, text = '']) => text);
  await sql(examples.find((text) => text.startsWith('create role')) ?? '');
  const url = Object.assign(new URL(env.DATABASE_URL), { username: role, password: 'choose one' });
  const notebook = new pg.Client(url.href);
  await notebook.connect();
  onTestFinished(() => notebook.end());
  const queries = examples.filter((text) => !text.startsWith('create role'));
  expect(queries.length).toBeGreaterThan(3);
  for (const text of queries) expect((await notebook.query(text)).rowCount, text).toBeGreaterThan(0);
  await expect(notebook.query('delete from corporate_actions')).rejects.toThrow('permission denied');

  await sql(UNPACK);
  for (const symbol of ['AAPL', 'BTC-USD']) await expectAgreement(barkeep, symbol);
});

test('a dividend that two sources report applies once, and follows a correction of the close before it', async () => {
  const { loader, sql, firstClose } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50) });
  for (const source of ['polygon', 'yahoo']) await loader.actions(source, { ACME: [DIVIDEND] }, MARCH);
  expect(await firstClose('ACME')).toBe(49.5);
  expect(await sql('select symbol, ex_date, kind, value, source, factor from corporate_events')).toEqual([
    { symbol: 'ACME', ex_date: '2024-03-15', kind: 'dividend', value: 0.5, source: 'polygon', factor: 0.99 },
  ]);
  const [exDay] = await sql(`select * from adjusted_market_data where "timestamp" = '2024-03-15'`);
  expect(exDay).toMatchObject({
    price_factor: 1,
    volume_factor: 1,
    total_return: expect.closeTo(0.5 / 49.5, 12),
  });

  await loader.bars('polygon', { ACME: flat(62.5, ['2024-03-14']) });
  expect(await firstClose('ACME')).toBe(49.6);
});

test('of a dividend and the close before it that are written at the same time, neither misses the other', async () => {
  const { loader, app, sql, firstClose } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50) });
  let correction: Promise<void> | undefined;
  await app.database.transaction(async ({ db, client }) => {
    await client.query(`
      with made as (
        insert into series (instrument_id, source_id, dataset, carried)
        select instrument_id, source_id, 'actions', true from series returning id)
      insert into corporate_actions (series_id, kind, ex_date, value, fetch_id)
      select id, 'dividend', '2024-03-15', 0.5, (select min(id) from fetches) from made`);
    await refreshEvents(db);
    correction = loader.bars('polygon', { ACME: flat(62.5, ['2024-03-14']) });
    const waiting = `select from pg_stat_activity where wait_event = 'advisory' and datname = current_database()`;
    await expect.poll(() => sql(waiting)).toHaveLength(1);
    expect(await firstClose('ACME')).toBe(50);
  });
  await correction;
  expect(await firstClose('ACME')).toBe(49.6);
});

test('a new bar far from every event resolves nothing again', async () => {
  const { loader, sql } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50) });
  await loader.actions('polygon', { ACME: [{ ...DIVIDEND, value: 0.1 }] }, MARCH);
  await sql('update resolved_events set value = 7');
  await loader.bars('polygon', { ACME: flat(51, ['2024-04-01']) });
  await loader.bars('polygon', { ACME: flat(51, ['2024-03-14', '2024-03-15']) }, '1m');
  expect(await sql('select value from corporate_events')).toEqual([{ value: 7 }]);
});

test('after a change by hand, reads are right at once, and SQL refuses until any command has run', async () => {
  const { loader, sql, open, read, firstClose } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50) });
  await loader.bars('yahoo', { ACME: flat(62.5) });
  await loader.actions('polygon', { ACME: [DIVIDEND] }, MARCH);
  for (const [change, close] of [
    [`update sources set rank = 1 where name = 'yahoo'`, 62],
    ['update corporate_actions set value = 0.25', 62.25],
    ['delete from corporate_actions', 62.5],
  ] as const) {
    await sql(change);
    expect((await read('ACME', { adjust: 'all' })).bars[0]?.close).toBe(close);
    await expect(firstClose('ACME')).rejects.toThrow('Run: barkeep migrate');
    await expect(sql('select * from corporate_events')).rejects.toThrow('Run: barkeep migrate');
    await open();
    expect(await firstClose('ACME')).toBe(close);
  }
  expect(await sql('select from adjustments union all select from resolved_events')).toEqual([]);
});

test('a change of currency takes in a dividend that was left out', async () => {
  const { loader, sql, open, firstClose } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50) });
  await loader.actions('polygon', { ACME: [{ ...DIVIDEND, currency: 'CAD' }] }, MARCH);
  expect(await firstClose('ACME')).toBe(50);
  await sql(`update instruments set currency = 'CAD'`);
  await open();
  expect(await firstClose('ACME')).toBe(49.5);
});

test('bars that arrived adjusted are served as they are, and only where none are traded', async () => {
  const barkeep = await withLoader();
  const file = scratchFile(
    [
      'symbol,date,open,high,low,close,volume',
      ...['OLD', 'ACME'].flatMap((symbol) => SESSIONS.map((date) => `${symbol},${date},9,9,9,9,100`)),
    ].join('\n'),
  );
  const options = importOptions.parse({ source: 'vendor', basis: 'all' });
  await importFiles(barkeep.app, [file], options, new AbortController().signal);
  await barkeep.loader.bars('polygon', { ACME: flat(50, SESSIONS.slice(5)) });
  await barkeep.loader.actions('polygon', { OLD: [DIVIDEND], ACME: [DIVIDEND] }, MARCH);
  for (const symbol of ['OLD', 'ACME']) {
    await expectAgreement(barkeep, symbol);
    await expectFunctionToAgree(barkeep, symbol);
  }
  expect(
    await barkeep.sql(`select distinct close, price_factor from adjusted_market_data where symbol = 'OLD'`),
  ).toEqual([{ close: 9, price_factor: null }]);
});

test('the function refuses what it cannot answer, and names the fix', async () => {
  const { loader, sql } = await withLoader();
  await loader.bars('polygon', { ACME: flat(50), BETA: flat(5) });
  expect(await sql(`select count(*) from adjusted_bars(null, '2024-03-28')`)).toEqual([{ count: 2 }]);
  expect(await sql(`select count(*) from adjusted_bars('{acme,ACME}')`)).toEqual([
    { count: SESSIONS.length },
  ]);
  await expect(sql(`select * from adjusted_bars('{ACME,NOPE}')`)).rejects.toThrow(
    "Nothing is stored for 'NOPE'",
  );
  await expect(sql(`select * from adjusted_bars('{ACME}', adjust => 'total')`)).rejects.toThrow(
    'raw, split or all',
  );
  await expect(sql(`select * from adjusted_bars('{ACME}', '2024-03-28', '2024-03-01')`)).rejects.toThrow(
    'must not be after',
  );
});

test('a filter by symbol or date reads no more blocks than hold its bars, past the first page of instruments too', async () => {
  const barkeep = await withLoader();
  const { loader, sql } = barkeep;
  const symbols = Array.from({ length: 520 }, (_, number) => `S${number}`);
  const months = Array.from({ length: 30 }, (_, month) =>
    new NyseCalendar().next(addDays('2022-01-10', 30 * month)),
  );
  await loader.bars(
    'polygon',
    Object.fromEntries(symbols.map((symbol) => [symbol, flat(50, [...months, ...SESSIONS].sort())])),
  );
  await loader.actions(
    'polygon',
    Object.fromEntries(
      symbols.map((symbol, number) => [symbol, [{ ...DIVIDEND, value: (number + 1) / 1e4 }]]),
    ),
    MARCH,
  );
  await sql('analyze');

  for (const query of [
    `adjusted_market_data where symbol = 'S7'`,
    'adjusted_market_data where instrument_id = 77',
    `adjusted_market_data where "timestamp" = '2024-03-15'`,
    `adjusted_bars('{S7,S8}', '2024-03-01', '2024-03-28')`,
    `corporate_events where symbol = 'S7'`,
    `corporate_events where ex_date = '2023-03-15'`,
  ]) {
    const plan = (await sql(`explain select * from ${query}`)).map((line) => Object.values(line)).join('\n');
    expect(plan, query).toMatch(/Index .*(daily_blocks|resolved_events)/);
    expect(plan, query).not.toMatch(/Seq Scan on (daily_blocks|resolved_events)/);
  }

  for (const asOf of ['', '&asOf=2199-01-01']) {
    const { body } = await apiOf(barkeep.app).get(
      `/v1/bars?all=true&adjust=all&from=2024-03-14&to=2024-03-14${asOf}`,
    );
    expect(
      Object.fromEntries(body.bars.map(({ symbol, close }: Record<string, unknown>) => [symbol, close])),
    ).toEqual(
      Object.fromEntries(
        symbols.map((symbol, number) => [symbol, expect.closeTo(50 - (number + 1) / 1e4, 9)]),
      ),
    );
  }
});

test('a holiday that falls on Christmas Eve is no missing session, also in a store that had it as a half day', async () => {
  const barkeep = await withLoader();
  const { loader, sql, open } = barkeep;
  await sql(`update market_closures set closes_at = '13:00' where date = '2021-12-24'`);
  await sql(`delete from settings where name = 'configured_symbols'`);
  await open();
  await loader.bars('polygon', { ACME: flat(50, ['2021-12-23', '2021-12-27', '2021-12-29']) });
  expect((await expectAgreement(barkeep, 'ACME')).bars).toMatchObject([
    { return: null },
    { return: 0 },
    { return: null },
  ]);
});
