import { sql } from 'kysely';
import type { Db } from './database.js';

export interface Fetch {
  /** The path and query of its first page. */
  readonly request: string;
  readonly httpRequests: number;
}

/** Returns their ids, in the same order. */
export async function recordFetches(
  db: Db,
  runId: string,
  sourceId: number,
  fetches: readonly Fetch[],
): Promise<number[]> {
  if (fetches.length === 0) return [];
  const rows = await db
    .insertInto('fetches')
    .values(
      fetches.map(({ request, httpRequests }) => ({
        run_id: runId,
        source_id: sourceId,
        request,
        http_requests: httpRequests,
      })),
    )
    .returning('id')
    .execute();
  return rows.map((row) => row.id);
}

/** Call last in the transaction: `asOf` goes by this time, so it should be when the rows became visible. */
export async function stampFetches(db: Db, ids: readonly number[]): Promise<void> {
  await sql`update fetches set stored_at = statement_timestamp() where id = any(${ids}::int[])`.execute(db);
}
