import { sql } from 'kysely';
import type { Adjustment } from '../market/adjust.js';
import type { Db } from './database.js';

/** Corrections of splits and dividends. It outranks every provider, and has no bars. */
export const USER_SOURCE = 'user';

export interface Source {
  readonly id: number;
  readonly name: string;
  readonly basis: Adjustment;
}

/** Best first. */
export function listSources(db: Db): Promise<Source[]> {
  return db
    .selectFrom('sources')
    .select(['id', 'name', 'basis'])
    .where('name', '<>', USER_SOURCE)
    .orderBy('rank')
    .orderBy('id')
    .execute();
}

export async function sourceId(db: Db, name: string): Promise<number> {
  return (await db.selectFrom('sources').select('id').where('name', '=', name).executeTakeFirstOrThrow()).id;
}

/** Adds the sources that are new, ranked in the order given. */
export async function registerSources(db: Db, names: readonly string[]): Promise<void> {
  await sql`
    insert into sources (name, rank)
    select name, 10 * position from unnest(${names}::text[]) with ordinality as given (name, position)
    where name not in (select name from sources)
    on conflict do nothing`.execute(db);
}

/** Kept in the database, as it still matters for a source's stored bars once the source is no longer configured. */
export async function markFilesUnderCurrentTicker(db: Db, name: string): Promise<void> {
  await sql`update sources set files_under_current_ticker = true where name = ${name} and not files_under_current_ticker`.execute(
    db,
  );
}
