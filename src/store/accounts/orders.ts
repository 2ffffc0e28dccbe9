import { type RawBuilder, sql } from 'kysely';
import type { Order } from '../../market/account.js';
import type { Db } from '../database.js';
import { rowsLike, updateChanged } from './rows.js';

/** All but the keys, and the parent, which a leg that comes alone does not name. */
const REPORTED =
  `client_order_id symbol asset_class side type order_class time_in_force status stage is_open qty
  notional filled_qty filled_avg_price limit_price stop_price trail_price trail_percent replaces replaced_by
  submitted_at updated_at filled_at`.split(/\s+/);

/** Grows over an order's life, whatever the order in which reports arrive. */
function progressOf(table: string): RawBuilder<unknown> {
  const row = sql.table(table);
  return sql`(not ${row}.is_open, coalesce(${row}.filled_qty, 0), ${row}.updated_at, ${row}.stage)`;
}

async function linkLegs(db: Db, accountId: number, orders: readonly Order[]): Promise<void> {
  const legs = orders.filter(({ parentId }) => parentId);
  if (legs.length === 0) return;
  await sql`
    update broker_orders stored set parent_id = given.parent_id from ${rowsLike('broker_orders', legs, {})} given
    where stored.account_id = ${accountId} and stored.order_id = given.order_id and stored.parent_id is null`.execute(
    db,
  );
}

/** Keeps each order's furthest state, and every status. Returns the reports whose status is new. */
export async function saveOrders(db: Db, accountId: number, orders: readonly Order[]): Promise<Order[]> {
  if (orders.length === 0) return [];
  const given = rowsLike('broker_orders', orders, { accountId });
  await sql`
    insert into broker_orders as stored
    select distinct on (order_id) * from ${given} given order by order_id, ${progressOf('given')} desc
    on conflict (account_id, order_id)
    ${updateChanged(REPORTED, sql`${progressOf('excluded')} >= ${progressOf('stored')}`)}`.execute(db);
  await linkLegs(db, accountId, orders);
  const { rows } = await sql<{ key: string }>`
    insert into broker_order_statuses
    select account_id, order_id, status, filled_qty, updated_at from ${given}
    on conflict do nothing returning order_id || ' ' || status as key`.execute(db);
  const news = new Set(rows.map(({ key }) => key));
  return orders.filter(({ orderId, status }) => news.delete(`${orderId} ${status}`));
}

export interface UnsettledOrder {
  readonly orderId: string;
  readonly submittedAt: Date;
}

/**
 * Orders that may be behind, oldest first: those held as open, and those that a fill is ahead of. One that the
 * broker could not give is left alone for a day.
 */
export async function unsettledOrders(db: Db, accountId: number): Promise<UnsettledOrder[]> {
  const { rows } = await sql<UnsettledOrder>`
    select order_id as "orderId", min(submitted_at) as "submittedAt"
    from (
      select order_id, submitted_at from broker_orders where account_id = ${accountId} and is_open
      union all
      select order_id, coalesce(o.submitted_at, f.time)
      from broker_fills f left join broker_orders o using (account_id, order_id)
      where account_id = ${accountId} and (o.status is null or f.cum_qty > o.filled_qty)
    ) unsettled
    where order_id not in (
      select key from account_quarantine where account_id = ${accountId} and last_seen > now() - interval '1 day')
    group by order_id order by 2`.execute(db);
  return rows;
}
