import { type RawBuilder, sql } from 'kysely';
import type { CompanyFacts, Figure, Report } from '../../market/company.js';
import type { Database, Db } from '../database.js';

/** An append-only table, in which a row stands until one with the same key is seen later. */
interface Versions {
  readonly table: RawBuilder<unknown>;
  readonly key: RawBuilder<unknown>;
  readonly payload: RawBuilder<unknown>;
}

const FIGURES: Versions = {
  table: sql`statement_versions`,
  key: sql`statement, period, period_end, item`,
  payload: sql`value, currency`,
};

const REPORTS: Versions = {
  table: sql`company_report_versions`,
  key: sql`section, part`,
  payload: sql`content`,
};

/** What one look at a company found. With an `error`, it is what had arrived by then. */
interface Observation {
  readonly at: Date;
  readonly reports: readonly Report[];
  readonly figures: readonly Figure[];
  readonly facts: CompanyFacts;
  readonly error: string | null;
}

/** Adds the rows that differ from their latest version, and counts them. */
async function addVersions(
  db: Db,
  versions: Versions,
  id: number,
  at: Date,
  rows: object[],
): Promise<number> {
  if (rows.length === 0) return 0;
  const { table, key, payload } = versions;
  const { numAffectedRows } = await sql`
    with latest as (
      select distinct on (${key}) * from ${table} where instrument_id = ${id} order by ${key}, first_seen desc
    ), changed as (
      select ${key}, ${payload} from jsonb_populate_recordset(null::${table}, ${JSON.stringify(rows)}::jsonb)
      except select ${key}, ${payload} from latest
    )
    insert into ${table} (instrument_id, first_seen, ${key}, ${payload})
    select ${id}::int, ${at}::timestamptz, ${key}, ${payload} from changed
    where (${key}) not in (select ${key} from latest where first_seen >= ${at})`.execute(db);
  return Number(numAffectedRows);
}

/** Returns the number of new versions. */
export function storeObservation(database: Database, id: number, observation: Observation): Promise<number> {
  const { at, facts, error } = observation;
  const figures = observation.figures.map(({ periodEnd, ...figure }) => ({
    ...figure,
    period_end: periodEnd,
  }));
  const reports = observation.reports.map(({ rows, ...report }) => ({ ...report, content: rows }));
  const learnt = sql`
    coalesce(name, ${facts.name ?? null}), coalesce(${facts.sector ?? null}, sector), coalesce(${facts.marketCap ?? null}, market_cap)`;
  return database.transaction(async ({ db }) => {
    // Two runs take turns here. No row means that it has been merged into another instrument.
    const { rows } = await sql`
      select from instruments where id = ${id} and merged_into is null for no key update`.execute(db);
    if (rows.length === 0) return 0;
    await sql`
      update instruments set (name, sector, market_cap) = (${learnt})
      where id = ${id} and (name, sector, market_cap) is distinct from (${learnt})`.execute(db);
    await sql`
      insert into fundamentals_checks values (${id}, ${at}, ${error})
      on conflict (instrument_id) do update set checked_at = excluded.checked_at, error = excluded.error
    `.execute(db);
    return (
      (await addVersions(db, FIGURES, id, at, figures)) + (await addVersions(db, REPORTS, id, at, reports))
    );
  });
}

interface FetchState {
  readonly id: number;
  readonly delisted: boolean;
  /** Null if its last check failed, or it has had none. */
  readonly fetchedAt: Date | null;
}

/** Those that have waited longest come first, so that runs which are cut short still reach them all. */
export async function fetchStatesOf(db: Db, ids: readonly number[]): Promise<FetchState[]> {
  const { rows } = await sql<FetchState>`
    select i.id, i.status = 'delisted' as delisted, case when c.error is null then c.checked_at end as "fetchedAt"
    from instruments i left join fundamentals_checks c on c.instrument_id = i.id
    where i.id = any(${ids}::int[])
    order by c.checked_at nulls first, i.symbol`.execute(db);
  return rows;
}

/** Joins two instruments' histories into one, where a value keeps the time that either first saw it. */
export async function moveFundamentals(db: Db, fromId: number, toId: number): Promise<void> {
  if (fromId === toId) return;
  await sql`select from instruments where id in (${fromId}, ${toId}) order by id for no key update`.execute(
    db,
  );
  for (const { table, key, payload } of [FIGURES, REPORTS]) {
    await sql`
      with moved as (delete from ${table} where instrument_id = ${fromId} returning *)
      insert into ${table} (instrument_id, first_seen, ${key}, ${payload})
      select ${toId}::int, first_seen, ${key}, ${payload} from moved on conflict do nothing`.execute(db);
    await sql`
      delete from ${table} where instrument_id = ${toId} and (${key}, first_seen) in (
        select ${key}, first_seen from (
          select *, jsonb_build_array(${payload}) = lag(jsonb_build_array(${payload})) over history as repeats
          from ${table} where instrument_id = ${toId}
          window history as (partition by ${key} order by first_seen)
        ) versions where repeats)`.execute(db);
  }
  await sql`delete from fundamentals_checks where instrument_id = ${fromId}`.execute(db);
}
