import { sql } from 'kysely';
import { type Database, lock } from '../database.js';
import type { Scope } from './ticker-breaks.js';

/**
 * Covers the days of whole-market replies for every instrument that they could have held. A batch only enters the
 * tickers that it saw, and the registry may since have learned of others. Writes nothing where nothing is lacking.
 */
export async function shareSweptDays(database: Database, scope: Scope): Promise<void> {
  const swept = await sql`select from series where instrument_id is null and not isempty(swept)`.execute(
    database.db,
  );
  if (swept.rows.length === 0) return;
  await database.transaction(async ({ db }) => {
    // Keeps loads out, which write to the same series in an order of their own.
    await lock(db, 'registry');
    await sql`select share_swept_days(${scope === 'all' ? null : scope}::int[])`.execute(db);
  });
}
