import { sql } from 'kysely';
import type { Amendment } from '../../market/amendments.js';
import type { IsoDate } from '../../market/dates.js';
import type { Db } from '../database.js';

interface AmendedSession {
  readonly ticker: string;
  readonly session: IsoDate;
}

export async function saveAmendments(
  db: Db,
  source: string,
  { ticker, session }: AmendedSession,
  amendments: readonly Amendment[],
): Promise<void> {
  await sql`
    insert into live_amendments (source, ticker, session, original, replacement)
    select ${source}, ${ticker}, ${session}, original, replacement
    from jsonb_to_recordset(${JSON.stringify(amendments)}::jsonb) given (original jsonb, replacement jsonb)`.execute(
    db,
  );
}

/** In the order in which they came. */
export async function amendmentsOf(
  db: Db,
  source: string,
  { ticker, session }: AmendedSession,
): Promise<Amendment[]> {
  const { rows } = await sql<Amendment>`
    select original, replacement from live_amendments
    where session = ${session} and ticker = ${ticker} and source = ${source} order by id`.execute(db);
  return rows;
}

export async function forgetAmendments(db: Db, before: IsoDate): Promise<void> {
  await sql`delete from live_amendments where session < ${before}`.execute(db);
}
