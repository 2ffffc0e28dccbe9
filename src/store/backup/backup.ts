import { Readable } from 'node:stream';
import { sql } from 'kysely';
import { to as copyTo } from 'pg-copy-streams';
import { present, UsageError } from '../../base/errors.js';
import { type Database, type Db, SCHEMA } from '../database.js';
import { readSetting } from '../settings.js';
import { writeBackupFile } from './file.js';
import { copyStatement, type Manifest, manifestSchema, rootTables, storedTables } from './manifest.js';

export interface Copied {
  readonly manifest: Manifest;
  readonly rows: number;
}

/** A server's limits are meant for queries, and copying a large table takes longer. */
export async function liftTimeouts(db: Db): Promise<void> {
  await sql`set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0`.execute(db);
}

async function describe(db: Db): Promise<Manifest> {
  const { rows } = await sql<{ migration: string; time: Date }>`
    select max(name) as migration, statement_timestamp() as time from migrations`.execute(db);
  const { migration, time } = present(rows[0]);
  // Sequences are outside the snapshot. Read after it, they are at or past every id in it.
  const sequences = await sql`
    select sequencename as name, last_value::text as value from pg_sequences
    where schemaname = ${SCHEMA} and last_value is not null`.execute(db);
  return manifestSchema.parse({
    takenAt: time.toISOString(),
    migration,
    simulated: (await readSetting(db, 'simulated')) === 'true',
    tables: await storedTables(db),
    sequences: sequences.rows,
  });
}

/** Writes every table of the schema as it was at one moment. Reads and writes go on meanwhile. */
export async function backUp(database: Database, path: string, signal: AbortSignal): Promise<Copied> {
  const roots = await rootTables(database.db);
  if (!roots.includes('migrations'))
    throw new UsageError('This database holds nothing to back up. Check BARKEEP_HOME and DATABASE_URL.');

  return writeBackupFile(path, signal, (section) =>
    database.transaction(async ({ db, client }) => {
      await liftTimeouts(db);
      // Before the first query takes the snapshot, which would not keep a partition from being dropped.
      await sql`lock table ${sql.join(roots.map((name) => sql.id(name)))} in access share mode`.execute(db);
      const manifest = await describe(db);
      await section(Readable.from(JSON.stringify(manifest)));
      let rows = 0;
      for (const table of manifest.tables) {
        const copy = client.query(copyTo(copyStatement(table, 'to stdout')));
        await section(copy);
        // The count comes after the last row, and is in once the connection answers again.
        await client.query('select');
        rows += copy.rowCount;
      }
      return { manifest, rows };
    }, 'isolation level repeatable read read only'),
  );
}
