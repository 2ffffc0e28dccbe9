import { MINUTE_MS } from '../market/dates.js';
import type { Account } from '../store/accounts/accounts.js';
import { advanceOrders } from '../store/accounts/cursors.js';
import { type UnsettledOrder, unsettledOrders } from '../store/accounts/orders.js';
import type { Visit } from './visit.js';
import type { Windows } from './windows.js';

/** Beyond this many, pages of 500 are likely to cost less than a request for each order. */
const MOST_SINGLE_READS = 20;

export async function syncActivities(visit: Visit, account: Account, windows: Windows): Promise<void> {
  for (const kind of ['others', 'fills'] as const) {
    for await (const page of visit.broker.activities({ kind, after: windows[kind] }, visit.call)) {
      await visit.save(account, page);
    }
  }
}

/** The broker lists orders by submission, which hides an old one's changes. So the unsettled are read again. */
export async function syncOrders(visit: Visit, account: Account, windows: Windows): Promise<void> {
  const { broker, call, context } = visit;
  const fresh = new Set<string>();

  async function list(status: 'open' | 'all', after?: number, advances = false): Promise<void> {
    for await (const page of broker.orders({ status, after }, call)) {
      const { orders = [] } = page;
      await visit.save(account, page, advances ? (db) => advanceOrders(db, account.id, orders) : undefined);
      for (const { orderId } of orders) fresh.add(orderId);
    }
  }

  async function stale(): Promise<UnsettledOrder[]> {
    return (await unsettledOrders(context.database.db, account.id)).filter(
      ({ orderId }) => !fresh.has(orderId),
    );
  }

  await list('all', windows.orders, true);
  if ((await stale()).length > 0) await list('open');
  const [oldest, ...rest] = await stale();
  if (oldest && rest.length >= MOST_SINGLE_READS) await list('all', Number(oldest.submittedAt) - MINUTE_MS);
  for (const { orderId } of await stale()) await visit.save(account, await broker.order(orderId, call));
}
