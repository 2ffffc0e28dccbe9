import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Payloads are bytes, which JSON would show in base64. */
function textOf(value) {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return value && typeof value === 'object' ? Object.values(value).map(textOf).join(' ') : String(value);
}

async function* everythingWritten({ home, sql, runs, sandbox }) {
  for (const file of readdirSync(join(home, 'logs')))
    yield [file, readFileSync(join(home, 'logs', file), 'utf8')];
  for (const { tablename } of await sql(
    `select tablename from pg_tables where schemaname = 'data_ingestion'`,
  )) {
    if (/^(daily|minute)_bars/.test(tablename)) continue;
    yield [`the table ${tablename}`, textOf(await sql(`select t::text from ${tablename} t`))];
  }
  for await (const [id, history] of runs.histories()) yield [`the history of ${id}`, textOf(history)];
  yield ['a URL', textOf(sandbox.requests)];
}

export async function auditSecrets(world) {
  const { postgres, redis } = world.servers.endpoints;
  const secrets = [
    ...Object.values(world.keys).flat(),
    new URL(postgres.url).password,
    new URL(redis.url).password,
  ];
  const leaks = [];
  for await (const [place, text] of everythingWritten(world))
    if (secrets.some((secret) => text.includes(secret))) leaks.push(`A secret is in ${place}`);
  return leaks;
}
