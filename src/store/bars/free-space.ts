import { sql } from 'kysely';
import { type Database, type Db, hasCode } from '../database.js';
import type { RowTable } from './pack.js';
import { BAR_TABLES } from './tables.js';

/** Readers queue behind whoever waits to drop a table, so it gives up soon. */
const LOCK_TIMEOUT = '200ms';
const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK = '40P01';

async function heapBytes(db: Db, name: string): Promise<number> {
  const { rows } = await sql<{ bytes: number | null }>`
    select pg_relation_size(to_regclass(quote_ident(${name}))) as bytes`.execute(db);
  return rows[0]?.bytes ?? 0;
}

/**
 * Gives back the disk of a table whose rows have been packed, and says whether that is done. A snapshot from
 * before the packing would find its bars neither in a dropped table nor in the blocks. So it goes only once a
 * vacuum has left it without a page, which shows that no snapshot needs it.
 */
export async function freeSpace(
  database: Database,
  { timeframe, name, isDefault }: RowTable,
): Promise<boolean> {
  const table = sql.id(name);
  if ((await heapBytes(database.db, name)) > 0) await sql`vacuum ${table}`.execute(database.db);
  if ((await heapBytes(database.db, name)) > 0) return false;
  try {
    return await database.transaction(async ({ db }) => {
      await sql`set local lock_timeout = ${sql.lit(LOCK_TIMEOUT)}`.execute(db);
      if (!isDefault) await sql`lock table only ${sql.id(BAR_TABLES[timeframe].rows)}`.execute(db);
      await sql`lock table ${table}`.execute(db);
      if ((await heapBytes(db, name)) > 0) return false;
      // A vacuum does not shrink the index.
      await (isDefault ? sql`truncate ${table}` : sql`drop table ${table}`).execute(db);
      return true;
    });
  } catch (error) {
    if (hasCode(error, LOCK_NOT_AVAILABLE, DEADLOCK)) return false;
    throw error;
  }
}
