import { expect, test, vi } from 'vitest';
import { performanceOf } from '../../src/accounts/performance.js';
import { reconcile } from '../../src/accounts/reconcile.js';
import { watchCash } from '../../src/accounts/unlisted-cash.js';
import { DAY_MS } from '../../src/market/dates.js';
import { AlpacaApi } from '../../src/providers/alpaca/api.js';
import { readOnly } from '../../src/providers/alpaca/read-only.js';
import { wireBalances, wirePositions } from '../../src/providers/alpaca/wire-account.js';
import { rows } from '../../src/providers/rows.js';
import { loadConfig } from '../../src/runtime/config.js';
import { schedulesFor } from '../../src/runtime/schedules.js';
import type { CashWatch } from '../../src/store/accounts/reconciliation.js';
import { connect, openSandbox } from '../providers/harness.js';

const KEYS = { ALPACA_API_KEY: 'key', ALPACA_SECRET_KEY: 'secret' };

test('nothing but a GET leaves for Alpaca', async () => {
  const sandbox = await openSandbox();
  const { guard } = await connect('alpaca', sandbox.env);
  const api = new AlpacaApi(
    { keyId: 'key', secret: 'secret', tradingUrl: sandbox.url, dataUrl: sandbox.url },
    guard,
  );
  const call = { signal: new AbortController().signal, urgent: false };
  const createOrderRequest = {
    symbol: 'AAPL',
    qty: '1',
    side: 'buy',
    type: 'market',
    timeInForce: 'day',
  } as const;
  const writes: Parameters<typeof api.page>[2][] = [
    ({ orders }) => orders.postOrderRaw({ createOrderRequest }),
    ({ orders }) => orders.patchOrderByOrderIdRaw({ orderId: 'one', patchOrderRequest: { qty: '2' } }),
    ({ orders }) => orders.deleteAllOrdersRaw(),
    ({ positions }) => positions.deleteAllOpenPositionsRaw({}),
  ];
  for (const write of writes)
    await expect(api.page(rows, call, write)).rejects.toThrow('only reads from Alpaca');
  expect(sandbox.requests).toEqual([]);

  const transport = vi.fn();
  await expect(readOnly(transport)(new Request(sandbox.url, { method: 'PUT' }))).rejects.toThrow(
    'only reads',
  );
  expect(transport).not.toHaveBeenCalled();
});

test('the monitors are scheduled with keys, unless switched off, and bad settings are named', () => {
  const monitors = (env: Record<string, string>) =>
    schedulesFor(loadConfig(env)).filter(({ id, isOff }) => id.endsWith('-monitor') && !isOff);
  expect(monitors({ ...KEYS, ALPACA_UPDATE_INTERVAL: '30' })).toMatchObject([
    { workflowType: 'accountMonitor', spec: { intervals: [{ every: 30_000 }] } },
    { workflowType: 'orderMonitor' },
  ]);
  expect([monitors({}), monitors({ ...KEYS, ENABLE_REALTIME_TRADING: 'false' })]).toEqual([[], []]);
  expect(() => loadConfig({ REALTIME_TRADING_SOURCE: 'yahoo' })).toThrow(
    'REALTIME_TRADING_SOURCE must be alpaca',
  );
  expect(() => loadConfig({ ACCOUNT_MAX_DRAWDOWN: '10' })).toThrow('ACCOUNT_MAX_DRAWDOWN must be a share');
  const environment = (url: string) =>
    loadConfig({ ...KEYS, ALPACA_BASE_URL: url }).accounts.login?.environment;
  expect(['', 'https://api.alpaca.markets/v2'].map(environment)).toEqual(['paper', 'live']);
});

test('an account with nothing but an id is unknown throughout, and a rounded number is refused', () => {
  expect(wireBalances.parse({ id: 'one' })).toMatchObject({ equity: null, status: null, restrictions: [] });
  expect(wireBalances.parse({ id: 'one', cash: 0.1, equity: '1e-8' })).toMatchObject({
    cash: '0.1',
    equity: '0.00000001',
  });
  expect(wireBalances.safeParse({ id: 'one', cash: 0.1 + 0.2 }).success).toBe(false);
});

test('a withdrawal does not deepen a drawdown, and an intraday high counts as a peak', () => {
  const fall = { opening: '100', transfers: '0', high: null };
  expect(performanceOf([fall, { opening: '95', transfers: '-85', high: null }], '10').drawdown).toBe('0.05');
  expect(performanceOf([{ ...fall, high: '120' }], '108')).toMatchObject({ dayResult: '8', drawdown: '0.1' });
  expect(performanceOf([{ opening: '0', transfers: '50', high: null }], '49').dayReturn).toBe('-0.02');
});

test('a difference is reported from its second look, and taken as given after a day', () => {
  const held = (qty: string) => wirePositions.parse([{ symbol: 'AAPL', qty }]);
  let state = reconcile(null, held('7'), new Map(), 0).reconciliation;
  const looks = [1, 2, 1 + DAY_MS, 2 + DAY_MS].map((now) => {
    const { reconciliation, discrepancies } = reconcile(state, held('9'), new Map([['AAPL', '1']]), now);
    state = reconciliation;
    return discrepancies;
  });
  expect(looks).toEqual([[], [{ symbol: 'AAPL', held: '9', expected: '8' }], [], []]);
});

test.each([
  [
    'cash moves and is listed in two parts',
    [
      [-500, 0],
      [-500, -300],
      [-500, -500],
    ],
    [['-500'], ['-200'], []],
  ],
  [
    'a transfer is listed before its cash moves',
    [
      [0, -500],
      [-500, -500],
    ],
    [[], []],
  ],
  [
    'the amount is small',
    [
      [-9, 0],
      [-9, -9],
    ],
    [[], []],
  ],
  [
    'nothing is listed for two weeks',
    [
      [500, 0],
      [500, 0],
      [500, 0],
    ],
    [['500'], ['500'], []],
  ],
])('what is taken for a transfer when %s', (_, looks, expected) => {
  let watch: CashWatch = { close: '2025-10-14', untraded: '0', listed: '0', differences: [] };
  const taken = looks.map(([untraded, listed], week) => {
    watch = watchCash(
      watch,
      { close: watch.close, untraded: `${untraded}`, listed: `${listed}` },
      '10000',
      week * 7 * DAY_MS,
    );
    return watch.differences.filter(({ close }) => close).map(({ amount }) => amount);
  });
  expect(taken).toEqual(expected);
});
