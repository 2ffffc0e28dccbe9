import { z } from 'zod';
import type { Fill, Order, Records } from '../../market/account.js';
import { decimal, instant, maybe, symbol, text } from './wire-fields.js';

const FINAL = ['filled', 'canceled', 'expired', 'rejected', 'replaced'];
/** Any other status comes after these. */
const EARLY = ['held', 'accepted', 'pending_new', 'new', 'partially_filled'];

const amount = maybe(decimal);
const label = maybe(text);

const wireLeg = z
  .object({
    id: text,
    client_order_id: label,
    symbol: maybe(symbol),
    asset_class: label,
    side: label,
    type: label,
    order_class: label,
    time_in_force: label,
    status: text,
    qty: amount,
    notional: amount,
    filled_qty: amount,
    filled_avg_price: amount,
    limit_price: amount,
    stop_price: amount,
    trail_price: amount,
    trail_percent: amount,
    replaces: label,
    replaced_by: label,
    created_at: maybe(instant),
    submitted_at: maybe(instant),
    updated_at: maybe(instant),
    filled_at: maybe(instant),
  })
  .transform((row, context): Order => {
    const submittedAt = row.submitted_at ?? row.created_at ?? row.updated_at;
    if (!submittedAt) {
      context.addIssue('has no time');
      return z.NEVER;
    }
    return {
      orderId: row.id,
      parentId: null,
      clientOrderId: row.client_order_id,
      symbol: row.symbol,
      assetClass: row.asset_class,
      side: row.side,
      type: row.type,
      orderClass: row.order_class,
      timeInForce: row.time_in_force,
      status: row.status,
      stage: EARLY.includes(row.status) ? EARLY.indexOf(row.status) : EARLY.length,
      isOpen: !FINAL.includes(row.status),
      qty: row.qty,
      notional: row.notional,
      filledQty: row.filled_qty,
      filledAvgPrice: row.filled_avg_price,
      limitPrice: row.limit_price,
      stopPrice: row.stop_price,
      trailPrice: row.trail_price,
      trailPercent: row.trail_percent,
      replaces: row.replaces,
      replacedBy: row.replaced_by,
      submittedAt,
      updatedAt: row.updated_at ?? submittedAt,
      filledAt: row.filled_at,
    };
  });

const wireFamily = z
  .intersection(wireLeg, z.object({ legs: z.array(wireLeg).nullish() }))
  .transform(({ legs, ...order }): [Order, ...Order[]] => [
    order,
    ...(legs ?? []).map((leg) => ({ ...leg, parentId: order.orderId })),
  ]);

export const wireOrder = wireFamily.transform((orders): Records => ({ orders }));

/** The `data` of a `trade_updates` frame. */
export const wireTradeUpdate = z
  .object({
    event: text,
    order: wireFamily,
    execution_id: label,
    timestamp: maybe(instant),
    price: amount,
    qty: amount,
  })
  .transform(({ event, order: orders, execution_id, timestamp, price, qty }): Records => {
    const [{ orderId, orderClass, symbol, side, filledQty, updatedAt }] = orders;
    // A multi-leg order streams one net price. Its legs' fills, like any that lacks a figure, come over REST.
    const isFill = (event === 'fill' || event === 'partial_fill') && orderClass !== 'mleg';
    if (!(isFill && symbol && side && filledQty && price && qty)) return { orders };
    const ids = { activityId: null, executionId: execution_id, orderId };
    const fill: Fill = { ...ids, symbol, side, qty, price, cumQty: filledQty, time: timestamp ?? updatedAt };
    return { orders, fills: [fill] };
  });
