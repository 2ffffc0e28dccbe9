import { DAY_MS } from '../market/dates.js';
import type { Order } from '../providers/broker.js';
import type { Account } from '../store/accounts.js';
import type { NewEvent } from '../store/events.js';

export const REJECTIONS_TOPIC = 'orders';

/** Rejections from before monitoring began are history, and alert nobody. */
export function rejectionEvents(account: Account, orders: readonly Order[]): NewEvent[] {
  const { id, environment, firstSeen } = account;
  return orders
    .filter(({ status, updatedAt }) => status === 'rejected' && Date.parse(updatedAt) > +firstSeen - DAY_MS)
    .map(({ orderId, side, qty, notional, symbol }) => {
      const terms = [side, qty ?? (notional && `$${notional} of`), symbol].filter(Boolean).join(' ');
      return {
        type: 'order.rejected',
        message: `Alpaca (${environment}) rejected order ${orderId}: ${terms}.`,
        data: { environment, account: account.account, orderId, symbol },
        trouble: { key: `account:${id}:rejected:${orderId}`, state: 'began', topic: REJECTIONS_TOPIC },
      };
    });
}
