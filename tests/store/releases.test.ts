// A small database of each release, with what that release read from it. With SAVE_RELEASE=<version> this one's is added.

import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { MIGRATIONS } from '../../migrations/index.js';
import { eventsToReread } from '../../src/ingest/plan/reread-events.js';
import { backUp } from '../../src/store/backup/backup.js';
import { restore, withBackup } from '../../src/store/backup/restore.js';
import { Database } from '../../src/store/database.js';
import { track } from '../../src/symbols/tracked.js';
import { readUniverseFile } from '../../src/symbols/universe-file.js';
import { loadUniverse } from '../../src/symbols/universe-load.js';
import { type Barkeep, startBarkeep } from '../support/barkeep.js';
import { scratchFile } from '../support/scratch.js';
import { createDatabase } from '../support/services.js';

const FOLDER = fileURLToPath(new URL('releases/', import.meta.url));
const RELEASES = readdirSync(FOLDER).flatMap((file) => /^(.*)\.backup$/.exec(file)?.[1] ?? []);
const AROUND_SPLIT = { from: '2024-05-28', to: '2024-06-14' };

interface Readings {
  /** A digest of each one's code. */
  migrations: Record<string, string>;
  views: Record<string, { columns: string[]; rows: string[] }>;
  reads: { symbol: string; query: object; bars: unknown[] }[];
}

function digestOf(migration: string): string {
  const code = readFileSync(new URL(`../../migrations/${migration}.ts`, import.meta.url), 'utf8');
  return createHash('sha256').update(code.replace(/\s+/g, '')).digest('hex');
}

async function rowsOf({ sql }: Barkeep, view: string, columns: string[]): Promise<string[]> {
  const rows = await sql(
    `select json_build_array(${columns.map((name) => `"${name}"`)})::text as row from ${view}`,
  );
  return rows.map(({ row }) => String(row)).sort();
}

/** Some of everything: a split, a rename, a delisting, two sources, a revision, a bad row, ticks, options, findings and an account. */
async function fill(barkeep: Barkeep): Promise<string> {
  const { sandbox, backfill, run } = barkeep;
  await backfill(AROUND_SPLIT);
  await backfill({ symbols: ['NVDA'], ...AROUND_SPLIT, source: 'yahoo' });
  await backfill({ symbols: ['META'], from: '2022-06-06', to: '2022-06-10' });
  await backfill({ symbols: ['GONE'], from: '2025-03-10', to: '2025-03-21' });
  await track(barkeep.app, ['GONE']);
  await backfill({ symbols: ['THIN'], from: '2024-06-14', to: '2024-06-14', timeframe: '1m' });
  const day = { from: '2024-06-14', to: '2024-06-14' };
  for (const timeframe of ['trades', 'quotes']) await backfill({ symbols: ['THIN'], ...day, timeframe });
  const { options } = sandbox.market;
  const contract = options.listed('AAPL', day.to).find((each) => options.bars(each, day).length > 0);
  for (const timeframe of ['1d', '1m']) await backfill({ symbols: [contract?.symbol], ...day, timeframe });
  await run('optionChains', { symbols: ['AAPL'], maxDays: 7 });
  const [{ before } = {}] = await barkeep.sql(
    `select to_json(clock_timestamp() + '1 ms') as before, pg_sleep(0.002)`,
  );
  sandbox.market.correct('MSFT', '2024-06-04', { low: 0.01 });
  sandbox.market.correct('MSFT', '2024-06-05', { volume: -1 });
  await backfill({ symbols: ['MSFT'], ...AROUND_SPLIT, force: true });
  const members = await readUniverseFile(scratchFile('ticker,start_date\nAAPL,2020-01-02\nMSFT,2021-01-04'));
  await loadUniverse(barkeep.app.database, 'pair', members, { today: '2025-10-15' });
  sandbox.account.fill(sandbox.account.place({ symbol: 'AAPL', qty: '2.5' }));
  sandbox.account.post({ type: 'FEE', amount: '-0.01' });
  await run('symbolSync');
  await run('fundamentalsSync', { symbols: ['AAPL'] });
  await run('qualityCheck', { mend: false });
  await run('orderMonitor');
  await run('accountMonitor');
  return String(before);
}

async function readingsOf(barkeep: Barkeep, asOf: string): Promise<Readings> {
  const views: Readings['views'] = {};
  const listed = await barkeep.sql(`
    select table_name as view, json_agg(column_name order by ordinal_position) as columns
    from information_schema.columns join information_schema.views using (table_schema, table_name)
    where table_schema = 'data_ingestion' group by 1`);
  for (const { view, columns } of listed as { view: string; columns: string[] }[]) {
    views[view] = { columns, rows: await rowsOf(barkeep, view, columns) };
    expect(views[view].rows, view).not.toEqual([]);
  }
  const queries: [string, object][] = [
    ['NVDA', { adjust: 'all' }],
    ['NVDA', { adjust: 'raw', source: 'yahoo' }],
    ['META', {}],
    ['MSFT', {}],
    ['MSFT', { asOf }],
    ['THIN', { timeframe: '1h' }],
  ];
  return {
    migrations: Object.fromEntries(Object.keys(MIGRATIONS).map((name) => [name, digestOf(name)])),
    views,
    reads: await Promise.all(
      queries.map(async ([symbol, query]) => ({
        symbol,
        query,
        bars: (await barkeep.read(symbol, query)).bars,
      })),
    ),
  };
}

async function expectToOpen(backup: string, { migrations, views, reads }: Readings) {
  for (const [name, digest] of Object.entries(migrations))
    expect(digestOf(name), `${name} has been released, so it must not change`).toBe(digest);
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const database = new Database(url, pino({ level: 'silent' }));
  await withBackup(backup, (content) => restore(database, content)).finally(() => database.close());

  const barkeep = await startBarkeep({ env: { DATABASE_URL: url } });
  for (const [view, { columns, rows }] of Object.entries(views))
    expect(await rowsOf(barkeep, view, columns), view).toEqual(rows);
  for (const { symbol, query, bars } of reads)
    expect((await barkeep.read(symbol, query)).bars).toMatchObject(bars);

  const reread = await eventsToReread(barkeep.app.database.db);
  if (reread)
    expect(await barkeep.backfill(reread)).toMatchObject({ status: 'complete', bars: { added: 0 } });
  for (const { symbol, query, bars } of reads)
    expect((await barkeep.read(symbol, query)).bars).toMatchObject(bars);

  const symbols = ['AAPL', 'NVDA'];
  expect(await barkeep.backfill({ symbols, ...AROUND_SPLIT })).toMatchObject({
    status: 'complete',
    requests: 0,
  });
  expect(await barkeep.backfill({ symbols, ...AROUND_SPLIT, to: '2024-06-18' })).toMatchObject({
    status: 'complete',
    bars: { added: 4, revised: 0 },
  });
}

test('this version opens a database of its own', async () => {
  const barkeep = await startBarkeep({ env: { ENABLE_HISTORICAL_BACKFILL: 'false' } });
  const readings = await readingsOf(barkeep, await fill(barkeep));
  const backup = scratchFile('');
  await backUp(barkeep.app.database, backup, new AbortController().signal);
  await expectToOpen(backup, readings);

  const saved = `${FOLDER}${process.env.SAVE_RELEASE}`;
  if (process.env.SAVE_RELEASE && !existsSync(`${saved}.backup`)) {
    copyFileSync(backup, `${saved}.backup`);
    writeFileSync(`${saved}.json.gz`, gzipSync(JSON.stringify(readings)));
  }
});

test('the first release is among those that are kept', () => {
  expect(RELEASES).toContain('0.1.0');
});

test.each(RELEASES)('a database of %s opens whole, and goes on from where it was', async (version) => {
  const readings = JSON.parse(gunzipSync(readFileSync(`${FOLDER}${version}.json.gz`)).toString());
  await expectToOpen(`${FOLDER}${version}.backup`, readings);
});
