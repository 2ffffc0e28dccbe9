import { expect, test } from 'vitest';
import { recordTradeUpdate } from '../../src/accounts/trade-updates.js';
import { bothBooks, startMonitors } from './harness.js';

test('every order, fill and activity is stored once, across short pages, an outage and downtime', async () => {
  const barkeep = await startMonitors({ sandbox: { pageSize: 7 } });
  const { account, checkOrders, sandbox, sql, troubles } = barkeep;
  const old = account.at('2025-03-03T15:00:00Z', () => {
    account.reject(account.place({ symbol: 'MSFT', qty: '1' }));
    return Array.from({ length: 24 }, () => account.place({ symbol: 'AAPL', qty: '3', limitPrice: '9' }));
  });
  const bracket = account.place({ symbol: 'MSFT', qty: '2', takeProfit: '900', stopLoss: '1' });
  account.fill(bracket, { qty: '0.123456789', price: '1234567.123456789012' });
  account.post({ type: 'DIV', symbol: 'AAPL', amount: '0.1' });

  sandbox.inject({ path: /^\/v2\/orders/, kind: 'cut-off', after: 2, times: 1 });
  expect(await checkOrders()).toMatchObject({ status: 'incomplete' });
  expect(await checkOrders()).toMatchObject({ status: 'complete' });
  expect(await troubles()).toEqual([]);

  // One old order is read by itself, and many by listing again.
  account.cancel(String(old.pop()));
  expect((await checkOrders()).changes).toEqual({ orders: 1, fills: 0, activities: 0 });
  barkeep.setClock('2025-10-16T15:00:00Z');
  for (const id of [...old, bracket]) account.fill(id);
  account.post({ type: 'FEE', amount: '-0.02', date: '2025-06-02' });
  const rejected = account.place({ symbol: 'NVDA', qty: '5' });
  account.reject(rejected);
  barkeep.takeRequests();
  await checkOrders();
  expect(barkeep.takeRequests().filter((path) => path.startsWith('/v2/orders/'))).toEqual([]);
  const { stored, truth } = await bothBooks(barkeep);
  expect(stored).toEqual(truth);
  expect(await troubles()).toEqual([`rejected:${rejected}`]);

  await sql(`update troubles set began_at = began_at - interval '61 minutes'`);
  expect((await checkOrders()).changes).toEqual({ orders: 0, fills: 0, activities: 0 });
  expect(await troubles()).toEqual([]);

  account.post({ type: 'FEE', amount: '-3' });
  const lift = sandbox.inject({
    path: /non_trade/,
    kind: 'rewrite',
    rewrite: (rows) => (rows as object[]).map((row) => ({ ...row, net_amount: 'much' })),
  });
  expect(await checkOrders()).toMatchObject({
    status: 'incomplete',
    message: expect.stringContaining('account_quarantine'),
  });
  lift();
  expect(await checkOrders()).toMatchObject({ status: 'complete', changes: { activities: 1 } });
});

test('streamed updates, repeated and reversed, agree with REST and never set an order back', async () => {
  const barkeep = await startMonitors();
  const { account, app, checkOrders, sql } = barkeep;
  const updates: object[] = [];
  account.onUpdate((update) => updates.push({ ...update, execution_id: `unlike-${updates.length}` }));
  const id = account.at('2025-10-15T15:00:00Z', () => {
    const placed = account.place({ symbol: 'AAPL', qty: '3', takeProfit: '900', stopLoss: '1' });
    for (let fills = 0; fills < 3; fills++) account.fill(placed, { qty: '1', price: '10' });
    return placed;
  });
  for (const update of [...updates.toReversed(), ...updates, { event: 'fill' }])
    await recordTradeUpdate(app, update);
  expect(await sql('select count(*) from fills')).toEqual([{ count: 3 }]);
  expect(barkeep.logs.join()).toContain('unreadable trade update');
  const streamed = (await bothBooks(barkeep)).stored.orders;

  expect((await checkOrders()).changes).toMatchObject({ orders: 0, fills: 0 });
  for (const update of updates) await recordTradeUpdate(app, update);
  const { stored, truth } = await bothBooks(barkeep);
  expect(stored).toEqual(truth);
  expect(streamed).toEqual(truth.orders);
  const history = await sql('select status from order_history where order_id = $1 order by filled_qty', id);
  expect(history.map(({ status }) => status)).toEqual([
    'new',
    'partially_filled',
    'partially_filled',
    'filled',
  ]);

  const [{ order }] = updates as [{ order: object }];
  await recordTradeUpdate(app, { event: 'new', order: { ...order, id: 'forgotten', legs: null } });
  expect(await checkOrders()).toMatchObject({
    status: 'complete',
    message: expect.stringContaining('does not know 1 order'),
  });
  expect(await sql('select key, reason from account_quarantine')).toEqual([
    { key: 'forgotten', reason: expect.stringContaining('404') },
  ]);
});
