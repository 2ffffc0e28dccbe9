import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { InstrumentStatus } from '../../market/instrument.js';
import type { Db } from '../database.js';
import type { Schema } from '../schema.js';

export async function trackedIds(db: Db): Promise<number[]> {
  const rows = await db
    .selectFrom('tracking')
    .select('instrument_id')
    .where('origin', '<>', 'removed')
    .execute();
  return rows.map((row) => row.instrument_id);
}

/** `configured` ones come from the spec, if it tracks any, and otherwise from the configured list. */
export async function idsTrackedAs(db: Db, origin: Schema['tracking']['origin']): Promise<number[]> {
  const rows = await db.selectFrom('tracking').select('instrument_id').where('origin', '=', origin).execute();
  return rows.map((row) => row.instrument_id);
}

export async function setTracking(
  db: Db,
  ids: readonly number[],
  origin: 'added' | 'removed',
): Promise<void> {
  await sql`
    insert into tracking (instrument_id, origin) select distinct unnest(${ids}::int[]), ${origin}
    on conflict (instrument_id) do update set origin = excluded.origin`.execute(db);
}

/** Replaces the configured list. What users added or removed by hand stays as they left it. */
export async function setConfigured(db: Db, ids: readonly number[]): Promise<void> {
  await sql`
    with dropped as (delete from tracking where origin = 'configured' and instrument_id <> all(${ids}::int[]))
    insert into tracking (instrument_id, origin) select unnest(${ids}::int[]), 'configured'
    on conflict do nothing`.execute(db);
}

export interface SymbolListing {
  readonly id: number;
  readonly symbol: string;
  readonly name: string | null;
  readonly exchange: string | null;
  readonly status: InstrumentStatus;
  readonly tracked: boolean;
  readonly calendar: string;
  /** Of daily bars, from any source. */
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** The last day that a source has answered for, with a bar or without. */
  readonly coveredThrough: IsoDate | null;
}

/** The last day on which a run has swept the whole market. */
export async function marketCoveredThrough(db: Db): Promise<IsoDate | null> {
  const { rows } = await sql<{ through: IsoDate | null }>`
    select max(upper(fetched)) - 1 as through from series where instrument_id is null and dataset = '1d'`.execute(
    db,
  );
  return rows[0]?.through ?? null;
}

export async function listSymbols(
  db: Db,
  which: 'tracked' | 'all' | readonly number[],
): Promise<SymbolListing[]> {
  const { rows } = await sql<SymbolListing>`
    select y.id, y.symbol, y.name, y.exchange, y.status, y.tracked, i.calendar, bars.*
    from symbols y
    join instruments i using (id)
    cross join lateral (
      select min(first_bar) as "firstBar", max(last_bar) as "lastBar", max(upper(fetched)) - 1 as "coveredThrough"
      from series where instrument_id = y.id and dataset = '1d' and carried
    ) bars
    where ${which === 'all' ? sql`true` : which === 'tracked' ? sql`y.tracked` : sql`y.id = any(${which}::int[])`}
    order by y.symbol, y.id`.execute(db);
  return rows;
}

/** Tracks those that are neither tracked nor removed by hand, and returns them. */
export async function trackUnlessKnown(db: Db, ids: readonly number[]): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    insert into tracking (instrument_id, origin) select unnest(${ids}::int[]), 'added'
    on conflict do nothing returning instrument_id as id`.execute(db);
  return rows.map(({ id }) => id);
}

/** Whoever tracks a company's shares wants those that replace them under the same ticker, too. */
export async function trackNewShares(db: Db, id: number): Promise<void> {
  await sql`
    insert into tracking (instrument_id, origin)
    select new.id, t.origin
    from instruments new
    join instruments old on (old.symbol, old.cik) = (new.symbol, new.cik) and old.status = 'delisted'
    join tracking t on t.instrument_id = old.id and t.origin <> 'removed'
    where new.id = ${id} and new.status <> 'delisted' and new.type = 'stock'
    on conflict do nothing`.execute(db);
}

/** Whether a sync has brought in the market's list, which alone confirms symbols that nobody tracks. */
export async function isMarketListed(db: Db): Promise<boolean> {
  const { rows } = await sql`
    select from instruments
    where confirmed_on is not null and id not in (select instrument_id from tracking) limit 1`.execute(db);
  return rows.length > 0;
}
