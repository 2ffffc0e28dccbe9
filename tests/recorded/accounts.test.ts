import { expect, test } from 'vitest';
import { startMonitors } from '../accounts/harness.js';
import { readJson } from './data.js';
import { startReplayServer } from './replay-server.js';

const recorded = (name: string) => readJson<{ body: unknown }>('alpaca/recorded', `${name}.json`).body;
const sample = (name: string) => readJson('alpaca/samples', `${name}.json`);

async function load(bodies: {
  account: unknown;
  positions?: unknown;
  orders?: unknown;
  activities?: unknown;
}) {
  const url = await startReplayServer(({ pathname, searchParams }) => {
    const name = pathname.split('/').at(-1) as keyof typeof bodies;
    if (pathname.startsWith('/v2/orders/')) return { status: 404, body: { message: 'order not found' } };
    const isLater = searchParams.has('page_token') || searchParams.has('after_order_id');
    return { body: isLater ? [] : (bodies[name] ?? []) };
  });
  const barkeep = await startMonitors({ env: { ALPACA_BASE_URL: url } });
  await barkeep.checkOrders();
  expect(await barkeep.checkAccount()).toMatchObject({ status: 'complete' });
  expect(await barkeep.sql('select * from account_quarantine where content is not null')).toEqual([]);
  const values = async (query: string) => (await barkeep.sql(query)).map(Object.values);
  return { report: await barkeep.report(), values };
}

test('a recorded account, with a short position, orders, a bracket and fills', async () => {
  const { report, values } = await load({
    account: recorded('account'),
    positions: recorded('positions'),
    orders: [...(recorded('orders') as object[]), recorded('order-bracket-legs')],
    activities: recorded('activities-FILL'),
  });
  expect(report).toMatchObject({
    equity: '103365',
    buyingPower: '391077.2',
    dayResult: '-380',
    positions: [{ symbol: 'FB', qty: '-100', marketValue: '-19922', avgEntryPrice: '198.4' }],
  });
  expect(
    await values(
      'select symbol, status, filled_avg_price from orders where not is_open order by submitted_at',
    ),
  ).toEqual([
    ['FB', 'filled', '194'],
    ['FB', 'canceled', null],
    ['FB', 'filled', '194.3'],
    ['GDX', 'filled', '24.77'],
    ['GDX', 'filled', '25.07'],
  ]);
  expect(
    await values(
      'select parent_id is null, status, limit_price, stop_price from orders where is_open order by 3',
    ),
  ).toEqual([
    [true, 'accepted', '325', null],
    [false, 'held', '335', null],
    [false, 'held', null, '315'],
  ]);
  const fills = recorded('activities-FILL') as Record<string, string>[];
  expect(report.fills).toHaveLength(20);
  expect(report.fills[0]).toMatchObject({
    symbol: 'WAT',
    price: '186.98',
    time: '2020-05-22T19:51:12.065361Z',
  });
  expect((await values('select activity_id, side, qty, price from fills')).sort()).toEqual(
    fills.map(({ id, side, qty, price }) => [id, side, qty, price]).sort(),
  );
});

test("today's account, with notional and multi-leg orders and a dividend", async () => {
  const { report, values } = await load({
    account: sample('account'),
    positions: sample('positions'),
    orders: [recorded('order-notional'), sample('orders-equity'), sample('orders-multileg-options')],
    activities: sample('activities-DIV'),
  });
  expect(report).toMatchObject({
    lastEquity: '122011.09751111286868',
    lastClose: '2023-09-27',
    dayResult: '1335.01248888713132',
    positions: [{ symbol: 'AAPL', qty: '5', marketValue: '600' }],
    openOrders: [
      { qty: null, notional: '500', orderClass: null },
      { qty: '2', limitPrice: '150', timeInForce: 'gtc' },
    ],
  });
  expect(
    await values(`select symbol, parent_id is null, filled_qty, filled_avg_price from orders
                  where order_class = 'mleg' order by 1`),
  ).toEqual([
    ['AAPL241213C00250000', false, '3', '0.43'],
    ['AAPL241213C00260000', false, '1', '0.01'],
    [null, true, '1', '1.28'],
  ]);
  expect(
    await values('select type, date, symbol, net_amount, per_share_amount from account_activities'),
  ).toEqual([['DIV', '2019-08-01', 'T', '1.02', '0.51']]);
});
