import type { Order } from '../market/account.js';
import { DAY_MS } from '../market/dates.js';
import type { Account } from '../store/accounts/accounts.js';
import { appendEvents, type NewEvent } from '../store/alerts/events.js';
import { openTroublesLike } from '../store/alerts/troubles.js';
import type { Db } from '../store/database.js';

const TOPIC = 'orders';
const OPEN_MINUTES = 60;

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
        trouble: { key: `account:${id}:rejected:${orderId}`, state: 'began', topic: TOPIC },
      };
    });
}

/** A rejection cannot be put right, so its trouble ends once it is `OPEN_MINUTES` old. */
export async function endOldRejections(db: Db): Promise<void> {
  const old = await openTroublesLike(db, 'account:%:rejected:%', OPEN_MINUTES);
  await appendEvents(
    db,
    old.map(({ key }) => ({
      type: 'order.rejection-closed',
      message: `The rejection of order ${key.split(':').at(-1)} is over an hour old.`,
      trouble: { key, state: 'ended', topic: TOPIC },
    })),
  );
}
