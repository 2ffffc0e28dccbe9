import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import type { Env } from '../../../src/base/env.js';
import { backUp } from '../../../src/store/backup/backup.js';
import { Database } from '../../../src/store/database.js';
import { migrateWithin } from '../../../src/store/migrate.js';
import { lease, newHome, sql } from '../../runtime/embedded/harness.js';
import { POLYGON_ONLY } from '../../support/barkeep.js';
import { UNPACK } from '../../support/bars.js';
import { createDatabase, createNamespace } from '../../support/services.js';
import { cli, externalServers, JANUARY, json, PATIENTLY, start, stdoutOf } from '../harness.js';

const query = (url: string, text: string) => sql({ postgres: { url } }, text);
const newFile = async () => join(await newHome(), 'market.backup');

async function emptyDatabase() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  return { DATABASE_URL: url, BARKEEP_HOME: await newHome() };
}

/** Every row, sequence, partition, constraint and trigger. */
async function contentsOf(url: string) {
  const inSchema = "'data_ingestion'::regnamespace";
  const tables = (await query(
    url,
    `select oid::regclass::text as name from pg_class where relnamespace = ${inSchema} and relkind = 'r' order by 1`,
  )) as { name: string }[];
  const statements = [
    ...tables.map(({ name }) => `select '${name}' as name, t::text as row from ${name} t`),
    'select sequencename::text, last_value::text from pg_sequences',
    'select relname::text, pg_get_expr(relpartbound, oid) from pg_class where relispartition',
    `select conrelid::regclass::text, pg_get_constraintdef(oid) from pg_constraint where connamespace = ${inSchema}`,
    'select tgname::text, tgenabled::text from pg_trigger where not tgisinternal',
  ];
  return query(url, `${statements.join(' union all ')} order by 1, 2`);
}

async function smallBackup() {
  const barkeep = await externalServers({ env: POLYGON_ONLY, worker: true });
  await barkeep.backfill({ from: '2025-01-02', to: '2025-01-31' });
  const file = await newFile();
  await stdoutOf(cli(barkeep.env, 'backup', file));
  return { ...barkeep, file };
}

test('a restored home has the same bars, revisions and findings, and goes on ingesting', async () => {
  const barkeep = await externalServers({ env: POLYGON_ONLY, worker: true });
  const january = { from: '2025-01-02', to: '2025-01-31' };
  await barkeep.backfill(january);
  await barkeep.backfill({ symbols: ['AAPL'], from: '2025-01-02', to: '2025-01-02', timeframe: '1m' });
  const before = String((await barkeep.sql('select to_json(clock_timestamp()) as now'))[0]?.now);
  const lift = barkeep.sandbox.inject({
    path: /aggs\/ticker\/AAPL\//,
    kind: 'rewrite',
    rewrite: (body: { results: { t: number }[] }) => ({
      ...body,
      results: body.results.map((row) => (new Date(row.t).getUTCDate() === 17 ? { ...row, l: 0.01 } : row)),
    }),
  });
  await barkeep.backfill({ ...january, symbols: ['AAPL'], force: true });
  await barkeep.run('qualityCheck');
  lift();
  expect(await barkeep.sql('select from daily_bar_revisions')).toHaveLength(1);
  expect(await barkeep.sql('select from findings')).not.toEqual([]);
  expect(await barkeep.sql('select from troubles')).not.toEqual([]);

  const file = await newFile();
  const written = await stdoutOf(cli(barkeep.env, 'backup', file));
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const home = await newHome();
  const env = {
    ...barkeep.env,
    BARKEEP_HOME: home,
    DATABASE_URL: '',
    TEMPORAL_NAMESPACE: await createNamespace(),
  };
  const url = (await lease(home, ['postgres'])).endpoints.postgres?.url ?? '';
  await barkeep.bars('AAPL');
  expect(await barkeep.app.redis?.exists('data:bars:AAPL:1d')).toBe(1);
  expect(await stdoutOf(cli(env, 'restore', file))).toBe(written.replace(`Wrote ${file}:`, 'Restored'));
  expect(await barkeep.app.redis?.exists('data:bars:AAPL:1d')).toBe(0);

  expect(await contentsOf(url)).toEqual(await contentsOf(barkeep.env.DATABASE_URL));
  const reads = (of: Env) =>
    Promise.all(
      [[], ['--as-of', before]].map((more) =>
        json({ ...of, DATA_INGESTION_CACHE_TTL: '0' }, 'bars', 'AAPL', ...JANUARY, ...more),
      ),
    );
  const [latest, earlier] = await reads(env);
  expect(latest).not.toEqual(earlier);
  expect([latest, earlier]).toEqual(await reads(barkeep.env));

  const more = await json(env, 'backfill', 'AAPL', 'IBM', '--from', '2025-01-02', '--to', '2025-02-28');
  expect(more).toMatchObject({ status: 'complete', bars: { added: 19 + 39 } });
});

test('a backup holds one moment, whatever commits while it is written', async () => {
  const barkeep = await smallBackup();
  const { env, app } = barkeep;
  const file = await newFile();
  const writer = await app.database.connect();
  onTestFinished(() => writer.release(true));
  // Holds the backup up at its read of the sequences, which comes after its snapshot and before the rows.
  await writer.query('begin; alter sequence instruments_id_seq cache 1');
  const backup = start(env, 'backup', file);
  const waiting = `select from pg_stat_activity
    where datname = current_database() and wait_event_type = 'Lock' and query like '%pg_sequences%'`;
  await expect.poll(() => barkeep.sql(waiting), PATIENTLY).toHaveLength(1);
  await writer.query(`${UNPACK} update daily_rows set volume = -1; commit`);
  await stdoutOf(backup.exited);

  const target = await emptyDatabase();
  await stdoutOf(cli(target, 'restore', file));
  expect(
    await query(target.DATABASE_URL, 'select from data_ingestion.daily_bars where volume > 0'),
  ).toHaveLength(60);
});

test('a damaged file is refused whole, and nothing is ever written over', async () => {
  const { env, file } = await smallBackup();
  const bytes = readFileSync(file);
  const flipped = bytes.map((byte, at) => (at === bytes.length - 100 ? byte ^ 1 : byte));
  const target = await emptyDatabase();
  for (const [content, reason] of [
    [flipped, 'is damaged'],
    [bytes.subarray(0, -1), 'is damaged'],
    [bytes.subarray(0, 20), 'is damaged'],
    ['', 'is not a Barkeep backup'],
  ] as const) {
    writeFileSync(`${file}.bad`, content);
    expect(await cli(target, 'restore', `${file}.bad`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(reason),
    });
  }
  expect(
    await query(target.DATABASE_URL, "select from pg_namespace where nspname = 'data_ingestion'"),
  ).toEqual([]);
  expect((await cli(target, 'backup', await newFile())).stderr).toContain('nothing to back up');

  const contents = await contentsOf(env.DATABASE_URL);
  expect(await cli(env, 'restore', file)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never writes'),
  });
  expect(await contentsOf(env.DATABASE_URL)).toEqual(contents);
  expect(await cli(env, 'backup', file)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--force'),
  });
  expect((await cli(target, 'restore', file, '--sandbox')).stderr).toContain('holds real data');
  expect(await stdoutOf(cli(target, 'restore', file, '--check'))).toContain('is intact');
});

test('a backup that is cancelled leaves the last one as it was', async () => {
  const { app, file } = await smallBackup();
  const bytes = readFileSync(file);
  await expect(backUp(app.database, file, AbortSignal.abort())).rejects.toThrow('aborted');
  expect(readdirSync(join(file, '..'))).toEqual(['market.backup']);
  expect(readFileSync(file)).toEqual(bytes);
});

test('an older schema is restored as it was and then migrated, and a newer one is refused', async () => {
  const [old, target, file] = await Promise.all([emptyDatabase(), emptyDatabase(), newFile()]);
  const database = new Database(old.DATABASE_URL, pino({ level: 'silent' }));
  await database.transaction(async ({ db, client }) => {
    await migrateWithin(db, '0001-market-data');
    await client.query(`
      insert into settings values ('simulated', 'true');
      insert into sources (name, rank) values ('polygon', 1);
      insert into instruments (symbol, calendar) values ('AAPL', 'XNYS');
      insert into delistings (instrument_id, delist_date, last_price) values (1, '2025-01-31', 1);
      insert into series (instrument_id, source_id, dataset, fetched) values (1, 1, '1d', '{[2025-01-02,2025-01-04)}');
      create table notes as select 'mine' as note`);
  });
  await database.close();

  expect(await stdoutOf(cli(old, 'backup', file))).toMatch(/simulated data .*schema 0001-market-data/);
  expect(await cli(target, 'restore', file)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Applied 0002-registry'),
    stderr: expect.stringContaining("not Barkeep's: notes"),
  });
  expect(await query(target.DATABASE_URL, 'select unchecked::text from data_ingestion.series')).toEqual([
    { unchecked: '[2025-01-02,2025-01-04)' },
  ]);
  expect((await cli(target, 'symbols', 'list')).stderr).toContain('Simulated data');

  await query(old.DATABASE_URL, "insert into data_ingestion.migrations values ('9999-future', '')");
  await stdoutOf(cli(old, 'backup', file, '--force'));
  expect((await cli(await emptyDatabase(), 'restore', file)).stderr).toContain('A newer Barkeep');
});
