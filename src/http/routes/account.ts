import { accountReport, chooseAccount } from '../../accounts/report.js';
import { requireOrder } from '../../base/input.js';
import type { App } from '../../runtime/app.js';
import type { Account } from '../../store/accounts/accounts.js';
import { readEquityHistory } from '../../store/accounts/equity.js';
import { countLedger, fieldsOfLedger, readLedger } from '../../store/accounts/reads.js';
import { type Route, route } from '../route.js';
import * as schemas from '../schemas/account.js';
import { CSV, csv, pageOf } from '../tables.js';

function accountOf({ database, config }: App, name: string | undefined): Promise<Account> {
  return chooseAccount(database.db, config.accounts.login, name);
}

export const ACCOUNT_ROUTES: Route[] = [
  route(
    {
      id: 'getAccount',
      method: 'GET',
      path: '/v1/account',
      summary: 'Balances, positions, open orders and the latest fills, as last read from the broker',
      query: schemas.accountQuery,
      reply: schemas.accountReply,
      problems: [404],
    },
    async (app, { query }) => {
      const account = await accountOf(app, query.account);
      const report = await app.database.snapshot((db) => accountReport(db, account, app.now()));
      return { simulated: app.simulated, ...report };
    },
  ),
  route(
    {
      id: 'getAccountHistory',
      method: 'GET',
      path: '/v1/account/history',
      summary: 'Equity over time, oldest first',
      query: schemas.historyQuery,
      reply: schemas.historyReply,
      problems: [404],
    },
    async (app, { query }) => {
      requireOrder(query.from, query.to);
      const { id, environment, account } = await accountOf(app, query.account);
      return { environment, account, ...(await readEquityHistory(app.database.db, id, query)) };
    },
  ),
  route(
    {
      id: 'listOrders',
      method: 'GET',
      path: '/v1/orders',
      summary: 'Orders, newest first',
      query: schemas.ordersQuery,
      reply: schemas.ordersReply,
      produces: [CSV],
      problems: [404],
    },
    async (app, { query }) => {
      const { from, to, open: onlyOpen, limit: latest, offset } = query;
      requireOrder(from, to);
      const { id, environment, account, ordersCheckedAt } = await accountOf(app, query.account);
      const { orders, page } = await app.database.snapshot(async (db) => ({
        orders: await readLedger(db, id, 'orders', { from, to, onlyOpen, latest, offset }),
        page: pageOf(await countLedger(db, id, 'orders', { from, to, onlyOpen }), query),
      }));
      if (query.format === 'csv') return csv(fieldsOfLedger('orders'), orders, page);
      return { environment, account, asOf: ordersCheckedAt, orders, ...page };
    },
  ),
];
