import { Migrator, sql } from 'kysely';
import { MIGRATIONS } from '../../migrations/index.js';
import { UsageError } from '../base/errors.js';
import { type Db, hasCode, SCHEMA, UNDEFINED_TABLE } from './database.js';

const OLDEST_POSTGRES = 15;

export async function pendingMigrations(db: Db): Promise<string[]> {
  const applied = await sql<{ name: string }>`select name from migrations`.execute(db).then(
    ({ rows }) => rows.map((row) => row.name),
    (error): string[] => {
      if (hasCode(error, UNDEFINED_TABLE)) return [];
      throw error;
    },
  );
  const unknown = applied.find((name) => !(name in MIGRATIONS));
  if (unknown) {
    throw new UsageError(
      `A newer Barkeep has migrated this database (${unknown}). Upgrade this one to use it.`,
    );
  }
  return Object.keys(MIGRATIONS).filter((name) => !applied.includes(name));
}

/** Applies what is pending, and returns its names. Safe to run from several processes at once. */
export async function migrate(db: Db): Promise<string[]> {
  if ((await pendingMigrations(db)).length === 0) return [];
  return apply(db, false);
}

/** Applies the migrations up to `last` as part of the caller's transaction, and returns their names. */
export function migrateWithin(db: Db, last: string): Promise<string[]> {
  return apply(db, true, last);
}

async function apply(db: Db, inTransaction: boolean, last?: string): Promise<string[]> {
  await requireUsablePostgres(db);
  const migrator = new Migrator({
    db,
    provider: { getMigrations: async () => MIGRATIONS },
    migrationTableSchema: SCHEMA,
    migrationTableName: 'migrations',
    migrationLockTableName: 'migration_lock',
    disableTransactions: inTransaction,
  });
  const { error, results = [] } = await (last ? migrator.migrateTo(last) : migrator.migrateToLatest());
  if (error) throw error;
  return results.map((result) => result.migrationName);
}

export async function requireUsablePostgres(db: Db): Promise<void> {
  const { rows } = await sql<{ major: number; allowed: boolean; grant: string }>`
    select current_setting('server_version_num')::int / 10000 as major,
           has_database_privilege(current_database(), 'temporary') and coalesce(
             has_schema_privilege(to_regnamespace(${SCHEMA})::oid, 'create'),
             has_database_privilege(current_database(), 'create')) as allowed,
           format('GRANT CREATE, TEMPORARY ON DATABASE %I TO %I', current_database(), current_user) as grant
  `.execute(db);
  const { major = 0, allowed, grant } = rows[0] ?? {};
  if (major < OLDEST_POSTGRES) {
    throw new UsageError(
      `DATABASE_URL names Postgres ${major}, and Barkeep needs ${OLDEST_POSTGRES} or later.`,
    );
  }
  if (!allowed) {
    throw new UsageError(
      `The user in DATABASE_URL may not create tables in the schema ${SCHEMA}. Have it own the schema, or run: ${grant}`,
    );
  }
}
