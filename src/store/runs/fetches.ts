import { sql } from 'kysely';
import type { Db } from '../database.js';

export interface Fetch {
  /** The path and query of its first page. */
  readonly request: string;
  readonly httpRequests: number;
  /** When that page was asked for, in epoch milliseconds. Files and streams have no such time. */
  readonly askedAt?: number;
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
      fetches.map(({ request, httpRequests, askedAt }) => ({
        run_id: runId,
        source_id: sourceId,
        request,
        http_requests: httpRequests,
        asked_at: askedAt === undefined ? null : new Date(askedAt),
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

export async function hasFetched(db: Db, runId: string): Promise<boolean> {
  return (await sql`select from fetches where run_id = ${runId} limit 1`.execute(db)).rows.length > 0;
}
