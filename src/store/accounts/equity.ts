import { sql } from 'kysely';
import type { Decimal } from '../../market/account.js';
import { type IsoDate, NEW_YORK } from '../../market/dates.js';
import type { Db } from '../database.js';

interface EquityHistory {
  readonly closes: readonly { date: IsoDate; equity: Decimal }[];
  /** The last of each day in New York, and all of the latest day. */
  readonly snapshots: readonly { time: Date; equity: Decimal | null; cash: Decimal | null }[];
}

export async function readEquityHistory(
  db: Db,
  accountId: number,
  { from = '-infinity', to = 'infinity' }: { from?: IsoDate; to?: IsoDate },
): Promise<EquityHistory> {
  const closes = await sql<EquityHistory['closes'][number]>`
    select date, equity from account_closes
    where account_id = ${accountId} and date between ${from} and ${to} order by date`.execute(db);
  const snapshots = await sql<EquityHistory['snapshots'][number]>`
    select taken_at as time, equity, cash
    from (
      select taken_at, equity, cash, day, lead(day) over (order by id) as next_day, max(day) over () as last_day
      from account_snapshots, cast(taken_at at time zone ${NEW_YORK} as date) as day
      where account_id = ${accountId} and day between ${from} and ${to}
    ) taken
    where day = last_day or day <> next_day
    order by taken_at`.execute(db);
  return { closes: closes.rows, snapshots: snapshots.rows };
}
