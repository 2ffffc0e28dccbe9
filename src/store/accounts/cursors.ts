import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { Order } from '../../market/account.js';
import type { Db } from '../database.js';

/** How far each list has been read. Nothing from the stream counts: it says nothing of what came before. */
interface Cursors {
  readonly orders: Date | null;
  readonly fills: Date | null;
  readonly others: Date | null;
  /** When the earliest recent order changed whose listed fills do not add up yet. */
  readonly shortSince: Date | null;
  readonly sweptAt: Date | null;
}

export async function readCursors(db: Db, accountId: number, recently: Date): Promise<Cursors> {
  const { rows } = await sql<Cursors>`
    with listed as not materialized (
      select * from broker_fills where account_id = ${accountId} and activity_id is not null)
    select orders_through as orders, swept_at as "sweptAt",
           (select max(time) from listed) as fills,
           (select max(date)::timestamptz from broker_activities where account_id = a.id) as others,
           (select min(updated_at) from broker_orders o
            where account_id = a.id and updated_at > ${recently} and symbol is not null
              and filled_qty > (select coalesce(sum(qty), 0) from listed where order_id = o.order_id)) as "shortSince"
    from broker_accounts a where id = ${accountId}`.execute(db);
  return present(rows[0]);
}

/** A leg can be submitted long after its parent, so only parents mark the place. */
export async function advanceOrders(db: Db, accountId: number, listed: readonly Order[]): Promise<void> {
  const last = listed.findLast(({ parentId }) => !parentId)?.submittedAt ?? null;
  await sql`
    update broker_accounts set orders_through = greatest(orders_through, ${last}::timestamptz)
    where id = ${accountId}`.execute(db);
}

export async function markOrdersChecked(
  db: Db,
  accountId: number,
  time: Date,
  swept: boolean,
): Promise<void> {
  await sql`
    update broker_accounts
    set orders_checked_at = ${time}, swept_at = coalesce(${swept ? time : null}::timestamptz, swept_at)
    where id = ${accountId}`.execute(db);
}
