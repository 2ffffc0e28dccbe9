import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { DateRanges } from '../../market/ranges.js';
import type { UniverseRule } from '../../market/universe-rule.js';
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
  /** If a rule chooses the members. Its known days are those of the periods that it could choose for. */
  readonly rule?: UniverseRule & RuleDoubts;
}

interface RuleDoubts {
  /** The days whose members were not chosen from the whole market. */
  readonly partial: DateRanges;
  /** The days with a member whose type of security is not known. */
  readonly untyped: DateRanges;
}

export async function universeNames(db: Db): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`select name from universes order by name`.execute(db);
  return rows.map(({ name }) => name);
}

type UniverseRow = Pick<Universe, 'known' | 'unanchored'> & RuleDoubts & { rule: UniverseRule | null };

export async function readUniverse(db: Db, name: string): Promise<Universe | undefined> {
  const { rows } = await sql<UniverseRow & { ticker: string | null; days: DateRanges }>`
    select u.known, u.unanchored, u.rule, u.partial, u.untyped, t.ticker, t.days
    from universes u
    left join universe_tickers t on t.universe = u.name
    where u.name = ${name}
    order by t.ticker collate "C"`.execute(db);
  if (!rows[0]) return undefined;
  const { known, unanchored, rule, partial, untyped } = rows[0];
  const members = new Map(rows.flatMap(({ ticker, days }) => (ticker ? [[ticker, days] as const] : [])));
  return { known, unanchored, members, ...(rule && { rule: { ...rule, partial, untyped } }) };
}

/** @param claim Whether to keep other writers of them waiting until the transaction ends. */
export async function ruleUniverses(db: Db, claim = false): Promise<{ name: string; rule: UniverseRule }[]> {
  const { rows } = await sql<{ name: string; rule: UniverseRule }>`
    select name, rule from universes where rule is not null order by name ${claim ? sql`for update` : sql``}`.execute(
    db,
  );
  return rows;
}

/** Changes with all that a rule goes by: daily bars, their order of sources, tickers, types and sessions. */
export async function ruleInputs(db: Db): Promise<string> {
  const { rows } = await sql<{ digest: string }>`
    select md5(concat_ws(' ',
      (select string_agg(concat_ws(':', id, version), ',' order by id) from series where dataset = '1d'),
      (select string_agg(concat_ws(':', id, type, refiled_at), ',' order by id) from instruments),
      (select string_agg(id::text, ',' order by rank, id) from sources),
      (select string_agg(date::text, ',' order by date) from market_closures where closes_at is null))) as digest`.execute(
    db,
  );
  return present(rows[0]).digest;
}

/** Returns whether either differs from what the members were last chosen by. */
export async function writeRule(db: Db, name: string, rule: UniverseRule, inputs: string): Promise<boolean> {
  const given = sql`${JSON.stringify(rule)}::jsonb, ${inputs}::text`;
  const { rows } = await sql`
    update universes set (rule, chosen_from) = (${given})
    where name = ${name} and (rule, chosen_from) is distinct from (${given}) returning name`.execute(db);
  return rows.length > 0;
}

/** Creates the universe if need be, and keeps other loads of it waiting until the transaction ends. */
export async function claimUniverse(db: Db, name: string): Promise<void> {
  await sql`
    insert into universes (name) values (${name})
    on conflict (name) do update set name = excluded.name where false`.execute(db);
}

/** Writes only what differs. */
export async function writeUniverse(db: Db, name: string, universe: Universe): Promise<void> {
  const { members, known, unanchored, rule } = universe;
  const dates = sql.join(
    [known, unanchored, rule?.partial ?? [], rule?.untyped ?? []].map(
      (days) => sql`${formatMultirange(days)}::datemultirange`,
    ),
  );
  const tickers = [...members.keys()];
  const days = [...members.values()].map(formatMultirange);
  await sql`
    with dated as (
      update universes set (known, unanchored, partial, untyped) = (${dates})
      where name = ${name} and (known, unanchored, partial, untyped) <> (${dates})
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

/** Spares one that has since been loaded from files under the same name. */
export async function deleteRuleUniverses(db: Db, names: readonly string[]): Promise<void> {
  await sql`delete from universes where name = any(${names}::text[]) and rule is not null`.execute(db);
}
