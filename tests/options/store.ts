import { CompiledQuery } from 'kysely';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { Database } from '../../src/store/database.js';
import { migrate } from '../../src/store/migrate.js';
import { registerSources } from '../../src/store/sources/sources.js';
import { createDatabase } from '../support/services.js';

export async function emptyStore(withTables = true) {
  const { url, drop } = await createDatabase();
  const database = new Database(url, pino({ level: 'silent' }));
  onTestFinished(() => database.close().then(drop));
  if (withTables) {
    await migrate(database.db);
    await registerSources(database.db, ['polygon', 'alpaca', 'yahoo']);
  }
  const sql = async (text: string, ...values: unknown[]) =>
    (await database.db.executeQuery<Record<string, unknown>>(CompiledQuery.raw(text, values))).rows;
  return { database, sql };
}
