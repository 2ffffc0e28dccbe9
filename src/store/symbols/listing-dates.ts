import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { Db } from '../database.js';

/** By instrument id. A date is left out where a stored bar is older, and so shows it to be wrong. */
export async function listingDates(db: Db, ids: readonly number[]): Promise<Map<number, IsoDate>> {
  if (ids.length === 0) return new Map();
  const { rows } = await sql<{ id: number; date: IsoDate }>`
    select id, listed_on as date from instruments i
    where id = any(${ids}::int[]) and listed_on is not null
      and not exists (select from series where instrument_id = i.id and first_bar < listed_on)`.execute(db);
  return new Map(rows.map(({ id, date }) => [id, date]));
}
