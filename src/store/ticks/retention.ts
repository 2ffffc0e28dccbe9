import { type RawBuilder, sql } from 'kysely';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { type Db, lock } from '../database.js';

/** The ticks of sessions before a day. */
export interface TickExpiry {
  readonly kind: TickKind;
  readonly before: IsoDate;
}

export interface ExpiredTicks {
  readonly ticks: number;
  readonly symbols: number;
}

function isExpired({ kind, before }: TickExpiry): RawBuilder<boolean> {
  return sql`series_id in (select id from series where dataset = ${kind}) and session < ${before}::date`;
}

export async function countExpiredTicks(db: Db, expiry: TickExpiry): Promise<ExpiredTicks> {
  const { rows } = await sql<ExpiredTicks>`
    select coalesce(sum(count), 0)::int8 as ticks, count(distinct instrument_id) as symbols
    from tick_blocks b join series s on s.id = b.series_id
    where ${isExpired(expiry)} and replaced_by is null`.execute(db);
  return rows[0] ?? { ticks: 0, symbols: 0 };
}

/** Deletes the ticks and their earlier versions, and takes their days out of the ledger. Call it in a transaction. */
export async function deleteExpiredTicks(db: Db, expiry: TickExpiry): Promise<ExpiredTicks> {
  const days = sql`datemultirange(daterange(null, ${expiry.before}::date))`;
  const isAffected = sql`dataset = ${expiry.kind} and (
    (fetched + failed) && ${days}
    or exists (select from tick_blocks where series_id = series.id and session < ${expiry.before}::date))`;
  // Keeps loads out, so that none can cover a day while its ticks go.
  const { rows } = await sql<{ id: number }>`
    select distinct source_id as id from series where ${isAffected} order by 1`.execute(db);
  await lock(
    db,
    'load',
    rows.map(({ id }) => id),
  );

  const expired = await countExpiredTicks(db, expiry);
  await sql`
    update series set
      fetched = fetched - ${days}, settled = settled - ${days}, failed = failed - ${days},
      error = case when not isempty(failed - ${days}) then error end, version = version + 1
    where ${isAffected}`.execute(db);
  await sql`delete from tick_blocks where ${isExpired(expiry)}`.execute(db);
  return expired;
}
