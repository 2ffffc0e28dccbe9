import { Writable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { sql } from 'kysely';
import { from as copyFrom } from 'pg-copy-streams';
import { MIGRATIONS } from '../../../migrations/index.js';
import { UsageError } from '../../base/errors.js';
import { type Database, type Db, SCHEMA, type Transaction } from '../database.js';
import { migrateWithin } from '../migrate.js';
import { type Copied, liftTimeouts } from './backup.js';
import { BackupReader } from './file.js';
import { copyStatement, type Manifest, manifestSchema, rootTables, type StoredTable } from './manifest.js';

export interface Backup {
  readonly manifest: Manifest;
  readonly reader: BackupReader;
}

interface Restored extends Copied {
  /** Tables that someone added to the schema. No migration makes them, so their rows have nowhere to go. */
  readonly skipped: readonly string[];
}

/** Lends a backup that is undamaged, and that this version can restore. */
export async function withBackup<Result>(
  path: string,
  use: (backup: Backup) => Promise<Result>,
): Promise<Result> {
  const reader = await BackupReader.open(path);
  try {
    let content: unknown;
    await reader.readSection(async (section) => {
      content = await json(section);
    });
    const manifest = manifestSchema.parse(content);
    if (!(manifest.migration in MIGRATIONS))
      throw new UsageError(`A newer Barkeep wrote ${path} (${manifest.migration}). Upgrade this one.`);
    return await use({ manifest, reader });
  } finally {
    await reader.close();
  }
}

/** Lets tables load in any order, and without what triggers would add. The keys are checked afterwards. */
async function withoutKeysOrTriggers(
  db: Db,
  tables: readonly string[],
  load: () => Promise<void>,
): Promise<void> {
  const { rows: keys } = await sql<{ remove: string; add: string }>`
    select format('alter table %s drop constraint %I', conrelid::regclass, conname) as remove,
           format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) as add
    from pg_constraint
    where connamespace = to_regnamespace(${SCHEMA}) and contype = 'f' and conparentid = 0`.execute(db);
  for (const { remove } of keys) await sql.raw(remove).execute(db);
  for (const name of tables) await sql`alter table ${sql.id(name)} disable trigger user`.execute(db);
  await load();
  for (const name of tables) await sql`alter table ${sql.id(name)} enable trigger user`.execute(db);
  for (const { add } of keys) await sql.raw(add).execute(db);
}

async function loadTable(
  { db, client }: Transaction,
  reader: BackupReader,
  table: StoredTable,
): Promise<number> {
  const { name, partition } = table;
  if (partition) {
    await sql`
      create table if not exists ${sql.id(name)}
      partition of ${sql.id(partition.parent)} ${sql.raw(partition.bound)}`.execute(db);
  }
  const copy = client.query(copyFrom(copyStatement(table, 'from stdin')));
  await reader.readSection(copy);
  return copy.rowCount;
}

/** Fills an empty database in one transaction, and leaves it at the backup's own migration. */
export function restore(database: Database, { manifest, reader }: Backup): Promise<Restored> {
  return database.transaction(async (tx) => {
    const { db } = tx;
    await liftTimeouts(db);
    const wasEmpty = (await rootTables(db)).length === 0;
    // If another process migrates in between, this one has nothing left to apply.
    if (!wasEmpty || (await migrateWithin(db, manifest.migration))[0] !== Object.keys(MIGRATIONS)[0]) {
      throw new UsageError(
        `This database already has tables in ${SCHEMA}, and a restore never writes over them. ` +
          'Name a new BARKEEP_HOME or an empty database, and restore before any other command.',
      );
    }
    const roots = await rootTables(db);
    const everyTable = sql.join(roots.map((name) => sql.id(name)));
    const skipped: string[] = [];
    let rows = 0;
    await withoutKeysOrTriggers(db, roots, async () => {
      // The backup has its own copy of the rows that migrations insert.
      await sql`truncate ${everyTable}`.execute(db);
      for (const table of manifest.tables) {
        if (roots.includes(table.partition?.parent ?? table.name)) {
          rows += await loadTable(tx, reader, table);
        } else {
          skipped.push(table.name);
          await reader.readSection(new Writable({ write: (_chunk, _encoding, done) => done() }));
        }
      }
    });
    for (const { name, value } of manifest.sequences)
      await sql`select setval(to_regclass(quote_ident(${name})), ${value}::bigint)`.execute(db);
    await sql`analyze ${everyTable}`.execute(db);
    return { manifest, rows, skipped };
  });
}
