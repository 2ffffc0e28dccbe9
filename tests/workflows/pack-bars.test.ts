import { fileURLToPath } from 'node:url';
import { sql as statement } from 'kysely';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { freeEmptyTables, hasRowsToPack, packNext } from '../../src/ingest/pack/pack-rows.js';
import { restore, withBackup } from '../../src/store/backup/restore.js';
import { Database } from '../../src/store/database.js';
import { type Barkeep, startBarkeep } from '../support/barkeep.js';
import { saveHistory } from '../support/histories.js';
import { createDatabase } from '../support/services.js';

const BACKUP = fileURLToPath(new URL('../store/releases/0.1.0.backup', import.meta.url));
const START = { table: '', series: 0 };
const AROUND_SPLIT = { from: '2024-05-28', to: '2024-06-14' };

/** @param before Runs on the database while it is still as 0.1.0 left it. */
async function upgraded(before = 'select') {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const database = new Database(url, pino({ level: 'silent' }));
  await withBackup(BACKUP, (content) => restore(database, content));
  await statement.raw(before).execute(database.db);
  await database.close();
  return startBarkeep({ env: { DATABASE_URL: url } });
}

const everything = ({ sql }: Barkeep) =>
  Promise.all(
    ['market_data', 'best_market_data', 'minute_data', 'symbol_data_status', 'delisted_symbols'].map((view) =>
      sql(`select whole::text from ${view} whole order by 1`),
    ),
  );

const monthlyTables = async ({ sql }: Barkeep) =>
  (await sql(`select from pg_tables where tablename ~ '_bars_\\d{4}_\\d\\d$'`)).length;

test('packing a database of 0.1.0 changes no read, and drops its monthly tables', async () => {
  const barkeep = await upgraded('create view own_closes as select close from daily_bars');
  const { app, sql, run } = barkeep;
  const [{ rows }] = await sql(
    'select (select count(*) from daily_rows) + (select count(*) from minute_rows) as rows',
  );
  const reads = async () => [
    await everything(barkeep),
    await barkeep.read('NVDA', { adjust: 'all' }),
    await barkeep.read('THIN', { timeframe: '1m' }),
    await sql('select count(*) from own_closes'),
  ];
  const before = await reads();
  const tables = await monthlyTables(barkeep);
  expect([await hasRowsToPack(app), tables > 3]).toEqual([true, true]);

  const packing = await barkeep.start('packBars');
  expect(await packing.result()).toMatchObject({ status: 'complete', bars: rows });
  expect(await packing.query('progress')).toMatchObject({ done: tables + 2, total: tables + 2, bars: rows });
  await saveHistory('pack-bars', packing);
  expect(await reads()).toEqual(before);
  expect(await sql('select from daily_rows union all select from minute_rows')).toEqual([]);
  expect([await hasRowsToPack(app), await monthlyTables(barkeep)]).toEqual([false, 0]);
  expect(await run('packBars')).toMatchObject({ bars: 0, bytesFreed: 0 });
  await expect(run('packBars', { all: true })).rejects.toThrow();
});

test('a snapshot from before the packing still has every bar, and the tables go once it has ended', async () => {
  const barkeep = await upgraded('create materialized view own_copy as select * from daily_bars');
  const { app } = barkeep;
  const { signal } = new AbortController();
  const count = async (db) => (await statement`select count(*) from market_data`.execute(db)).rows;
  const [before, tables] = [await count(app.database.db), await monthlyTables(barkeep)];

  await app.database.snapshot(async (db) => {
    // This takes the snapshot, and no lock on any table of bars.
    await statement`select from sources`.execute(db);
    for (let position = START; position; ) position = (await packNext(app, position, signal)).next;
    expect(await freeEmptyTables(app, signal)).toMatchObject({ bytes: 0, tablesHeld: tables });
    expect(await count(db)).toEqual(before);
  });
  await expect.poll(async () => (await freeEmptyTables(app, signal)).tablesHeld).toBe(0);
  expect([await count(app.database.db), await monthlyTables(barkeep)]).toEqual([before, 0]);
  expect(await barkeep.run('packBars')).toMatchObject({
    status: 'incomplete',
    message: expect.stringContaining('see no bars that are in blocks: own_copy.'),
  });
});

test('bars of 0.1.0 are unchanged by a VWAP alone, and gain it when they are asked for again by force', async () => {
  const barkeep = await upgraded();
  const { sql, backfill } = barkeep;
  const input = { symbols: ['AAPL'], ...AROUND_SPLIT };
  const known = () =>
    sql(`select count(vwap) as vwaps, count(trades) as counts from market_data where symbol = 'AAPL'`);
  await sql(`
    insert into bar_exclusions (series_id, session, fetch_id, reason)
    select series_id, session, fetch_id, 'outvoted' from daily_bars join series s on s.id = series_id
    where session = '2024-06-03' and instrument_id = (select id from symbols where symbol = 'AAPL')`);
  await sql(`update series set settled = '{}'`);
  expect((await backfill(input)).bars).toMatchObject({ revised: 0, unchanged: 14 });
  expect(await known()).toEqual([{ vwaps: 0, counts: 0 }]);

  expect((await backfill({ ...input, force: true })).bars).toMatchObject({ revised: 14, unchanged: 0 });
  expect(await known()).toEqual([{ vwaps: 14, counts: 14 }]);
  expect(await sql(`select "timestamp" from market_data where excluded and symbol = 'AAPL'`)).toEqual([
    { timestamp: '2024-06-03' },
  ]);

  const blocks = () => sql('select ctid::text, xmin::text from daily_blocks order by 1');
  const written = await blocks();
  expect((await backfill({ ...input, force: true })).bars).toMatchObject({ revised: 0, unchanged: 14 });
  expect(await blocks()).toEqual(written);
});
