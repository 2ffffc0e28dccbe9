// What daily bars tell of ticks that have not been fetched.

import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';

const RECENT_DAYS = 90;
/** For a bar that has no count of trades. */
const SHARES_A_TRADE = 100;

/** By instrument id: the trades of an average session, in the last months up to a day that have bars. */
export async function tradesASession(
  db: Db,
  ids: readonly number[],
  until: IsoDate,
): Promise<Map<number, number>> {
  const { rows } = await sql<{ id: number; trades: number }>`
    select instrument_id as id, max(recent.trades) as trades
    from series s, lateral (select least(${until}::date, last_bar) as day offset 0) last, lateral (
      select avg(coalesce(trades, volume / ${SHARES_A_TRADE})) as trades from daily_bars
      where series_id = s.id and session between day - ${RECENT_DAYS}::int and day) recent
    where instrument_id = any(${integers(ids)}) and dataset = '1d' and recent.trades is not null
    group by instrument_id`.execute(db);
  return new Map(rows.map(({ id, trades }) => [id, trades]));
}

/** The sessions on which a daily bar shows that an instrument traded. */
export async function sessionsTraded(db: Db, instrumentId: number, range: DateRange): Promise<Set<IsoDate>> {
  const { rows } = await sql<{ session: IsoDate }>`
    select "timestamp" as session from market_data
    where instrument_id = ${instrumentId} and "timestamp" between ${range.from} and ${range.to}
      and volume > 0 and not excluded`.execute(db);
  return new Set(rows.map(({ session }) => session));
}
