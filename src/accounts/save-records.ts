import type { Records } from '../market/account.js';
import type { Account } from '../store/accounts/accounts.js';
import {
  quarantineRecords,
  releaseRecords,
  saveActivities,
  saveFills,
} from '../store/accounts/activities.js';
import { saveOrders } from '../store/accounts/orders.js';
import { appendEvents } from '../store/alerts/events.js';
import type { Db } from '../store/database.js';
import type { Changes } from './contract.js';
import { rejectionEvents } from './rejections.js';

/** The one way in for orders, fills and activities. Call it last in a transaction that holds the accounts' lock. */
export async function saveRecords(db: Db, account: Account, records: Records): Promise<Changes> {
  const { orders = [], fills = [], activities = [], unreadable = [] } = records;
  const changed = await saveOrders(db, account.id, orders);
  const changes = {
    orders: changed.length,
    fills: await saveFills(db, account.id, fills),
    activities: await saveActivities(db, account.id, activities),
  };
  await releaseRecords(db, account.id, [
    ...orders.map(({ orderId }) => orderId),
    ...[...fills, ...activities].flatMap(({ activityId }) => activityId ?? []),
  ]);
  await quarantineRecords(db, account.id, unreadable);
  await appendEvents(db, rejectionEvents(account, changed));
  return changes;
}
