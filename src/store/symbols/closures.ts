import { sql } from 'kysely';
import { type Calendars, createCalendars } from '../../market/calendar.js';
import type { IsoDate } from '../../market/dates.js';
import type { Closure } from '../../market/nyse-rules.js';
import type { Db } from '../database.js';

export function addedClosures(db: Db): Promise<Closure[]> {
  return db
    .selectFrom('market_closures')
    .select(['date', sql<string | null>`to_char(closes_at, 'HH24:MI')`.as('closesAt'), 'reason'])
    .where('built_in', '=', false)
    .execute();
}

/** The calendars, with the closures that users have added. */
export async function loadCalendars(db: Db): Promise<Calendars> {
  return createCalendars(await addedClosures(db));
}

/** Copies the calendar's own closures into the table, where SQL can see them. Those that users added stand. */
export async function mirrorClosures(db: Db, closures: readonly Closure[]): Promise<void> {
  await db
    .insertInto('market_closures')
    .values(
      closures.map(({ date, closesAt, reason }) => ({ date, closes_at: closesAt, reason, built_in: true })),
    )
    .onConflict((conflict) =>
      conflict
        .column('date')
        .doUpdateSet(({ ref }) => ({ closes_at: ref('excluded.closes_at'), reason: ref('excluded.reason') }))
        .where('market_closures.built_in', '=', true),
    )
    .execute();
}

export async function addClosure(db: Db, { date, closesAt, reason }: Closure): Promise<void> {
  const row = { date, closes_at: closesAt, reason, built_in: false };
  await db
    .insertInto('market_closures')
    .values(row)
    .onConflict((conflict) => conflict.column('date').doUpdateSet(row))
    .execute();
}

/** Takes back an added closure. Coverage was stretched over that day unasked, so it is wanted again. */
export async function removeClosure(db: Db, date: IsoDate): Promise<boolean> {
  const { rows } = await sql`
    with removed as (
      delete from market_closures where date = ${date} and not built_in
      returning datemultirange(daterange(date, date, '[]')) as day
    ), uncovered as (
      update series set fetched = fetched - day, settled = settled - day from removed where fetched && day
    ), of_contracts as (
      update contract_coverage set fetched = fetched - day, settled = settled - day from removed where fetched && day
    )
    select from removed`.execute(db);
  return rows.length > 0;
}
