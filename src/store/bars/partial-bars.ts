import { sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import type { RawBar } from '../../market/bar.js';
import type { IsoDate } from '../../market/dates.js';
import { LACKS_A_PRICE } from '../../market/partial-bar.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Db } from '../database.js';
import { dailyBarAt } from './sessions.js';

/** A row in quarantine that came without its open, high or low. */
export interface PartialRow {
  readonly source: string;
  readonly row: RawBar;
}

/** By instrument id. */
export async function readPartialRows(
  db: Db,
  instrumentIds: readonly number[],
  timeframe: Timeframe,
): Promise<Map<number, PartialRow[]>> {
  const { rows } = await sql<PartialRow & { instrumentId: number }>`
    select instrument_id as "instrumentId", o.name as source, content as row
    from quarantine q join fetches f on f.id = q.fetch_id join sources o on o.id = f.source_id
    where instrument_id = any(${instrumentIds}::int[]) and dataset = ${timeframe}
      and reason ~ ${LACKS_A_PRICE.source}`.execute(db);
  return groupBy(rows, ({ instrumentId }) => instrumentId);
}

/**
 * The sessions on which a source's new daily bar would hide a stored one: a worse source's, or its own with the
 * same close.
 */
export async function sessionsItWouldHide(
  db: Db,
  instrumentId: number,
  source: string,
  bars: readonly { date: IsoDate; close: number }[],
): Promise<Set<IsoDate>> {
  const { rows } = await sql<{ session: IsoDate }>`
    select new.session
    from unnest(${bars.map(({ date }) => date)}::date[], ${bars.map(({ close }) => close)}::float8[]) new (session, close)
    join series s on s.dataset = '1d'
    cross join lateral ${dailyBarAt(sql`s.id`, sql`new.session`)} stored
    join sources o on o.id = s.source_id and basis = 'raw'
    join sources own on own.name = ${source}
    where instrument_id = ${instrumentId}
      and ((o.rank, o.id) > (own.rank, own.id) or (o.id = own.id and stored.close = new.close))`.execute(db);
  return new Set(rows.map(({ session }) => session));
}
