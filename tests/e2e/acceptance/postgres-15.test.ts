import { execFileSync } from 'node:child_process';
import { chownSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sql } from '../../runtime/embedded/harness.js';
import { type TempHome, tempHome } from '../../support/services.js';
import { cli, externalServers, JANUARY, json, stdoutOf } from '../harness.js';
import { expectPartsToWork } from '../parts.js';
import { ORDINARY_USER } from './machine.js';

const BIN = process.env.BARKEEP_TEST_POSTGRES_15 ?? '/usr/lib/postgresql/15/bin';
let folder: TempHome;

const run = (program: string, ...args: string[]) =>
  execFileSync(join(BIN, program), ['-D', 'data', ...args], {
    ...ORDINARY_USER,
    cwd: folder.path,
    stdio: 'pipe',
  });
const urlOf = (user: string, database = user) => `postgres://${user}@/${database}?host=${folder.path}`;
const administer = (statement: string, database = 'postgres') =>
  sql({ postgres: { url: urlOf('postgres', database) } }, statement);

/** A user with no special rights, and a database of the same name that is not theirs. */
async function envFor(user: string) {
  await administer(`create role ${user} login`);
  await administer(`create database ${user}`);
  return { ...(await externalServers()).env, DATABASE_URL: urlOf(user) };
}

beforeAll(async () => {
  folder = await tempHome();
  chownSync(folder.path, ORDINARY_USER.uid, ORDINARY_USER.gid);
  run('initdb', '--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync');
  run('pg_ctl', '--log=log', '-o', `-h '' -k ${folder.path}`, 'start');
  expect(await administer('show server_version')).toEqual([
    { server_version: expect.stringMatching(/^15\./) },
  ]);
});

afterAll(async () => {
  run('pg_ctl', '--mode=immediate', 'stop');
  await folder.remove();
});

test('a user who owns the database needs nothing more', async () => {
  const env = await envFor('database_owner');
  await administer('alter database database_owner owner to database_owner');
  await expectPartsToWork(env);
});

test('a user who owns only the schema needs nothing more', async () => {
  const env = await envFor('schema_owner');
  await administer('create schema data_ingestion authorization schema_owner', 'schema_owner');
  await expectPartsToWork(env);
});

test('a backup of the embedded Postgres restores for a user who owns only the schema, and is backed up there', async () => {
  const [env, source] = await Promise.all([envFor('restorer'), externalServers({ worker: true })]);
  await administer('create schema data_ingestion authorization restorer', 'restorer');
  await source.backfill({ from: '2025-01-02', to: '2025-01-31' });
  const file = join(folder.path, 'market.backup');
  await stdoutOf(cli(source.env, 'backup', file));
  await stdoutOf(cli(env, 'restore', file));
  const bars = await json(env, 'bars', 'AAPL', ...JANUARY, '--adjust', 'raw');
  expect(bars).toEqual(source.truth('AAPL', '2025-01-02', '2025-01-31'));
  await stdoutOf(cli(env, 'backup', file, '--force'));
});

test('a user who owns nothing is given the grant that works', async () => {
  const env = await envFor('guest');
  const { code, stderr } = await cli(env, 'migrate');
  expect(code).toBe(2);
  await administer(stderr.slice(stderr.indexOf('GRANT')));
  expect((await cli(env, 'migrate')).code).toBe(0);
});
