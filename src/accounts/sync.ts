import { MINUTE_MS } from '../market/dates.js';
import type { Account } from '../store/accounts/accounts.js';
import { advanceOrders } from '../store/accounts/cursors.js';
import { type UnsettledOrder, unsettledOrders } from '../store/accounts/orders.js';
import type { MonitorRun } from './monitor-run.js';
import type { Windows } from './windows.js';

/** Beyond this many, pages of 500 are likely to cost less than a request for each order. */
const MOST_SINGLE_READS = 20;

export async function syncActivities(run: MonitorRun, account: Account, windows: Windows): Promise<void> {
  for (const kind of ['others', 'fills'] as const) {
    for await (const page of run.broker.activities({ kind, after: windows[kind] }, run.call)) {
      await run.save(account, page);
    }
  }
}

/**
 * The broker lists orders by when they were submitted, so a list of recent ones misses changes to older ones. Orders
 * that can still change are therefore read again.
 */
export async function syncOrders(run: MonitorRun, account: Account, windows: Windows): Promise<void> {
  const { broker, call, context } = run;
  const fresh = new Set<string>();

  async function list(status: 'open' | 'all', after?: number, advances = false): Promise<void> {
    for await (const page of broker.orders({ status, after }, call)) {
      const { orders = [] } = page;
      await run.save(account, page, advances ? (db) => advanceOrders(db, account.id, orders) : undefined);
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
  for (const { orderId } of await stale()) await run.save(account, await broker.order(orderId, call));
}
