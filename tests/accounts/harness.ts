import { monitorAccount } from '../../src/accounts/account-monitor.js';
import { monitorOrders } from '../../src/accounts/order-monitor.js';
import { accountReport, chooseAccount } from '../../src/accounts/report.js';
import type { App } from '../../src/runtime/app.js';
import { accountContext, createIngestContext } from '../../src/runtime/contexts.js';
import { type Barkeep, type Options, startBarkeep } from '../support/barkeep.js';

/** The monitors' work, called without Temporal. */
export async function monitorsOf(app: App) {
  const context = accountContext(app, await createIngestContext(app, { timing: { backoffMs: 1 } }));
  const { signal } = new AbortController();
  const { db } = app.database;
  return {
    checkAccount: () => monitorAccount(context, undefined, signal),
    checkOrders: () => monitorOrders(context, undefined, signal),
    report: async () => accountReport(db, await chooseAccount(db, app.config.accounts.login), app.now()),
  };
}

export async function startMonitors({ env, ...options }: Options = {}) {
  const barkeep = await startBarkeep({
    worker: false,
    env: { POLYGON_API_KEY: '', YAHOO_ENABLED: 'false', DATA_INGESTION_MAX_RETRIES: '0', ...env },
    ...options,
  });
  /** The open troubles' keys, without the account. */
  async function troubles() {
    const rows = await barkeep.sql('select key from troubles where ended_at is null order by key');
    return rows.map(({ key }) => String(key).replace(/^account:\d+:/, ''));
  }
  return { ...barkeep, ...(await monitorsOf(barkeep.app)), account: barkeep.sandbox.account, troubles };
}

/** Orders, fills and other activities as they are stored, and as the sandbox has them. */
export async function bothBooks({ sql, sandbox: { account } }: Pick<Barkeep, 'sql' | 'sandbox'>) {
  const lines = (rows: object[]) => rows.map((row) => Object.values(row).join(' ')).sort();
  const fills = account.activities.filter(({ activity_type }) => activity_type === 'FILL');
  const others = account.activities.filter(({ activity_type }) => activity_type !== 'FILL');
  return {
    stored: {
      orders: lines(
        await sql('select order_id, parent_id, status, filled_qty, filled_avg_price from orders'),
      ),
      fills: lines(await sql('select activity_id, order_id, side, qty, price from fills')),
      others: lines(await sql('select activity_id, net_amount from account_activities')),
    },
    truth: {
      orders: lines(
        account.orders.map((o) => [
          o.id,
          account.parentOf(o.id)?.id,
          o.status,
          o.filled_qty,
          o.filled_avg_price,
        ]),
      ),
      fills: lines(fills.map((f) => [f.id, f.order_id, f.side, f.qty, f.price])),
      others: lines(others.map(({ id, net_amount }) => [id, net_amount])),
    },
  };
}
