import { type RawBuilder, sql } from 'kysely';
import type { Basis } from '../../market/adjust.js';
import { USER_SOURCE } from '../../market/corporate-action.js';
import type { Db } from '../database.js';

/** After every provider, with room for more. Among themselves, imported sources go by age. */
const IMPORT_RANK = 1000;

interface Source {
  readonly id: number;
  readonly name: string;
  readonly basis: Basis;
  /** Whether its bars come from files. */
  readonly imported: boolean;
}

/** Best first. */
export function listSources(db: Db): Promise<Source[]> {
  return db
    .selectFrom('sources')
    .select(['id', 'name', 'basis', 'imported'])
    .where('name', '<>', USER_SOURCE)
    .orderBy('rank')
    .orderBy('id')
    .execute();
}

export function findSource(db: Db, name: string): Promise<Source | undefined> {
  return db
    .selectFrom('sources')
    .select(['id', 'name', 'basis', 'imported'])
    .where('name', '=', name)
    .executeTakeFirst();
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

/** Leaves a source that exists as it is. */
export async function registerImportSource(db: Db, name: string, basis: Basis): Promise<void> {
  await sql`
    insert into sources (name, rank, basis, imported) select ${name}, ${IMPORT_RANK}, ${basis}, true
    where not exists (select from sources where name = ${name})
    on conflict do nothing`.execute(db);
}

/** Whether quality goes by the source `o`: it is traded, or else the best that the instrument has daily bars from. */
export function isChecked(instrumentId: string): RawBuilder<boolean> {
  return sql`(o.basis = 'raw' or o.id = (
    select best.id from series held join sources best on best.id = held.source_id
    where held.instrument_id = ${sql.ref(instrumentId)} and held.dataset = '1d' and held.first_bar is not null
    order by best.basis <> 'raw', best.basis = 'unknown', best.rank, best.id limit 1))`;
}

/** Kept in the database, as they still matter for a source's stored rows once the source is no longer configured. */
export async function saveSourceTraits(
  db: Db,
  name: string,
  traits: { filesUnderCurrentTicker: boolean; omitsSpinOffs: boolean },
): Promise<void> {
  const values = sql`(${traits.filesUnderCurrentTicker}::boolean, ${traits.omitsSpinOffs}::boolean)`;
  await sql`
    update sources set (files_under_current_ticker, omits_spin_offs) = ${values}
    where name = ${name} and (files_under_current_ticker, omits_spin_offs) <> ${values}`.execute(db);
}

export async function sourcesOmittingSpinOffs(db: Db): Promise<string[]> {
  const rows = await db.selectFrom('sources').select('name').where('omits_spin_offs', '=', true).execute();
  return rows.map(({ name }) => name);
}
