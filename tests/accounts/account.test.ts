import { expect, test } from 'vitest';
import { chooseAccount } from '../../src/accounts/report.js';
import { identifyAccount } from '../../src/store/accounts/accounts.js';
import { untrack } from '../../src/symbols/tracked.js';
import { monitorsOf, startMonitors } from './harness.js';

test('transfers are neither profit nor loss, even when posted late, and limits raise alerts', async () => {
  const barkeep = await startMonitors({ env: { ACCOUNT_MAX_POSITION: '0.6' } });
  const { account, troubles } = barkeep;
  const figures = async () => {
    await barkeep.checkAccount();
    const { dayResult, drawdown } = await barkeep.report();
    return [dayResult, drawdown, ...(await troubles())];
  };
  account.fill(account.place({ symbol: 'BTC/USD', qty: '1' }), { price: '50000' });
  expect(await figures()).toEqual(['0', '0']);

  account.deposit('40000');
  const late = account.activities.splice(-1);
  await barkeep.checkAccount();
  account.activities.push(...late);
  expect(await figures()).toEqual(['0', '0']);

  account.mark('BTC/USD', '47500');
  expect(await figures()).toEqual(['-2500', '0.025', 'daily-loss:near']);
  account.mark('BTC/USD', '39000');
  const past = ['daily-loss:near', 'daily-loss:past', 'drawdown:past'];
  expect(await figures()).toEqual(['-11000', '0.11', ...past]);
  account.overrides.equity = undefined;
  expect(await figures()).toEqual([null, null, ...past]);
  delete account.overrides.equity;

  barkeep.setClock('2025-10-16T15:00:00Z');
  account.mark('BTC/USD', '50000');
  account.deposit('-113000');
  expect(await figures()).toEqual(['0', '0', 'concentration:BTCUSD']);
  account.deposit('-1800');
  account.overrides.trading_blocked = true;
  account.tamper('BTC/USD', '0.000000001');
  const restricted = ['buying-power:low', 'concentration:BTCUSD', 'restricted:trading_blocked'];
  expect((await figures()).slice(2)).toEqual(restricted);
  account.overrides.trading_blocked = undefined;
  account.mark('MSFT', '1');
  account.post({ type: 'ACATS', symbol: 'MSFT', qty: '1' });
  expect(await figures()).toEqual([null, null, ...restricted, 'unexplained:BTCUSD']);
});

test('positions are exact, held stocks are tracked, and the last state outlives Alpaca and Redis', async () => {
  const barkeep = await startMonitors({ env: { DATA_INGESTION_ACTIVE_SYMBOLS: 'MSFT' } });
  const { account, app, checkAccount, sql } = barkeep;
  for (const [symbol, qty, side, price] of [
    ['AAPL', '0.123456789', 'buy', '123456.123456789'],
    ['BAC.PRL', '3', 'sell', '0.1'],
    ['AAPL491217C00300000', '1', 'buy', '0.07'],
    ['ETH/USD', '1', 'buy', '1'],
  ] as const) {
    account.mark(symbol, price);
    account.fill(account.place({ symbol, qty, side }));
  }
  expect((await checkAccount()).toBackfill).toHaveLength(2);
  await untrack(app, ['AAPL']);
  expect((await checkAccount()).toBackfill).toEqual([]);
  expect(await sql('select symbol from symbols where tracked order by 1')).toEqual([
    { symbol: 'BACpL' },
    { symbol: 'MSFT' },
  ]);
  expect(await sql('select count(*) from account_history')).toEqual([{ count: 1 }]);
  const { account: id, positions } = await barkeep.report();
  expect(positions).toMatchObject([
    { symbol: 'AAPL', qty: '0.123456789', marketValue: '15241.496584362750190521' },
    { symbol: 'AAPL491217C00300000', marketValue: '7' },
    { symbol: 'BACpL', qty: '-3', marketValue: '-0.3' },
    { symbol: 'ETHUSD' },
  ]);
  expect(await sql(`select market_value from positions where symbol = 'AAPL'`)).toEqual([
    { market_value: positions[0]?.marketValue },
  ]);
  expect(JSON.parse(String(await app.redis?.get(`data:account:other:${id}`))).positions).toEqual(positions);

  const withoutRedis = await monitorsOf(await barkeep.open({ REDIS_URL: '' }));
  app.redis?.disconnect();
  expect(await checkAccount()).toMatchObject({ status: 'complete' });
  barkeep.setClock('2025-10-15T21:10:30Z');
  const lift = barkeep.sandbox.inject({ path: /positions/, kind: 'status', status: 503 });
  expect(await withoutRedis.checkAccount()).toMatchObject({ status: 'incomplete' });
  expect(await barkeep.report()).toMatchObject({ positions, ageSeconds: expect.closeTo(625, -2) });
  lift();

  const { db } = app.database;
  const identify = (environment: 'paper' | 'live', keyHash: string, name = id) =>
    identifyAccount(db, { environment, keyHash }, name, 0);
  const paper = await identify('paper', 'first key');
  expect((await identify('live', 'first key')).id).not.toBe(paper.id);
  expect((await identify('paper', 'second key')).id).toBe(paper.id);
  expect((await identify('paper', 'second key', 'after a reset')).id).not.toBe(paper.id);
  await expect(chooseAccount(db, undefined)).rejects.toThrow('Name one account with --account');
  expect(await chooseAccount(db, undefined, 'live')).toMatchObject({ environment: 'live' });
});

test('cash that leaves before its transfer is listed is no loss, and hides none', async () => {
  const barkeep = await startMonitors({ env: { ACCOUNT_MAX_POSITION: '0' } });
  const { account } = barkeep;
  const figures = async () => {
    await barkeep.checkAccount();
    const { dayTransfers, dayResult, drawdown } = await barkeep.report();
    return [dayTransfers, dayResult, drawdown, ...(await barkeep.troubles())];
  };
  const unlisted = (act: () => void) => {
    act();
    return account.activities.splice(-1);
  };
  const buy = (symbol: string, price: string) => account.fill(account.place({ symbol, qty: '1' }), { price });
  await figures();

  const withdrawal = unlisted(() => account.deposit('-30000'));
  buy('AAPL491217C00300000', '50');
  expect(await figures()).toEqual(['-30000', '0', '0']);
  const fill = unlisted(() => buy('BTC/USD', '20000'));
  expect(await figures()).toEqual(['-30000', '0', '0']);
  account.activities.push(...fill);
  account.mark('BTC/USD', '16000');
  expect(await figures()).toEqual(['-30000', '-4000', '0.04', 'daily-loss:past']);

  account.books.marks.clear();
  barkeep.setClock('2025-10-17T15:00:00Z');
  expect(await figures()).toEqual(['0', '0', '0']);
  account.activities.push(...withdrawal);
  expect(await figures()).toEqual(['0', '0', '0']);

  // What proves to be no transfer counts from when it is listed.
  const fee = unlisted(() => account.post({ type: 'FEE', amount: '-700' }));
  expect(await figures()).toEqual(['-700', '0', '0']);
  account.activities.push(...fee);
  expect(await figures()).toEqual(['0', '-700', '0.01']);
});

test("old snapshots are thinned to each day's last, with their positions", async () => {
  const { account, checkAccount, setClock, sql } = await startMonitors({
    env: { ACCOUNT_SNAPSHOT_DAYS: '2' },
  });
  account.fill(account.place({ symbol: 'BTC/USD', qty: '1' }), { price: '1' });
  // The second is still the 15th in New York.
  for (const [price, time] of ['15T22', '16T02', '16T14', '16T15', '18T14'].entries()) {
    setClock(`2025-10-${time}:00Z`);
    account.mark('BTC/USD', `${price + 1}`);
    await checkAccount();
  }
  expect(await sql('select current_price from position_history order by taken_at')).toEqual(
    ['2', '3', '4', '5'].map((price) => ({ current_price: price })),
  );
  expect(await sql('select count(*) from snapshot_positions')).toEqual([{ count: 4 }]);
});

test('an empty list of positions is not believed while the balances value some', async () => {
  const barkeep = await startMonitors();
  const { account, sandbox } = barkeep;
  account.fill(account.place({ symbol: 'AAPL', qty: '2' }));
  sandbox.inject({ path: /positions/, kind: 'empty', times: 1 });
  expect(await barkeep.checkAccount()).toMatchObject({ status: 'complete', alerts: [] });
  sandbox.inject({ path: /positions/, kind: 'empty' });
  expect(await barkeep.checkAccount()).toMatchObject({
    status: 'incomplete',
    message: expect.stringContaining('no positions'),
  });
  expect(await barkeep.sql('select symbol, qty from positions')).toEqual([{ symbol: 'AAPL', qty: '2' }]);
});
