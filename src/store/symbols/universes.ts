import { sql } from 'kysely';
import type { DateRanges } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';

/** The days on which each ticker was a member. */
export type Membership = ReadonlyMap<string, DateRanges>;

export interface Universe {
  readonly members: Membership;
  /** The days for which a file stated the membership. On other days it is carried over from these. */
  readonly known: DateRanges;
  /** The known days that rest on changes which do not reach a complete list of members. */
  readonly unanchored: DateRanges;
}

export async function universeNames(db: Db): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`select name from universes order by name`.execute(db);
  return rows.map(({ name }) => name);
}

export async function readUniverse(db: Db, name: string): Promise<Universe | undefined> {
  const { rows } = await sql<Omit<Universe, 'members'> & { ticker: string | null; days: DateRanges }>`
    select u.known, u.unanchored, t.ticker, t.days
    from universes u
    left join universe_tickers t on t.universe = u.name
    where u.name = ${name}
    order by t.ticker collate "C"`.execute(db);
  const members = new Map(rows.flatMap(({ ticker, days }) => (ticker ? [[ticker, days] as const] : [])));
  return rows[0] && { known: rows[0].known, unanchored: rows[0].unanchored, members };
}

/** Creates the universe if need be, and keeps other loads of it waiting until the transaction ends. */
export async function claimUniverse(db: Db, name: string): Promise<void> {
  await sql`
    insert into universes (name) values (${name})
    on conflict (name) do update set name = excluded.name where false`.execute(db);
}

/** Writes only what differs. */
export async function writeUniverse(db: Db, name: string, universe: Universe): Promise<void> {
  const { members, known, unanchored } = universe;
  const dates = sql`${formatMultirange(known)}::datemultirange, ${formatMultirange(unanchored)}::datemultirange`;
  const tickers = [...members.keys()];
  const days = [...members.values()].map(formatMultirange);
  await sql`
    with dated as (
      update universes set (known, unanchored) = (${dates})
      where name = ${name} and (known, unanchored) <> (${dates})
    ), dropped as (
      delete from universe_tickers where universe = ${name} and ticker <> all (${tickers}::text[])
    )
    insert into universe_tickers as t (universe, ticker, days)
    select ${name}, * from unnest(${tickers}::text[], ${days}::datemultirange[])
    on conflict (universe, ticker) do update set days = excluded.days where t.days <> excluded.days
  `.execute(db);
}

export async function deleteUniverse(db: Db, name: string): Promise<void> {
  await sql`delete from universes where name = ${name}`.execute(db);
}
