import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startMonitors } from '../accounts/harness.js';
import { apiOf } from './harness.js';

test('orders come newest first, each on one page, and a page reads only its own', async () => {
  const { app, account, checkOrders } = await startMonitors();
  const placed = [1, 2, 3, 4, 5, 6, 7].map((minute) =>
    account.at(`2025-03-03T15:0${minute}:00Z`, () =>
      account.place({ symbol: 'AAPL', qty: '1', limitPrice: '9' }),
    ),
  );
  await checkOrders();
  const { get } = apiOf(app);
  const queries = vi.spyOn(pg.Client.prototype, 'query');
  onTestFinished(() => queries.mockRestore());

  const pages = [];
  for (const offset of [0, 3, 6, 9])
    pages.push((await get(`/v1/orders?from=2025-03-03&to=2025-03-03&limit=3&offset=${offset}`)).body);
  expect(pages.map(({ total, next }) => [total, next])).toEqual([
    [7, 3],
    [7, 6],
    [7, null],
    [7, null],
  ]);
  expect(pages.flatMap(({ orders }) => orders).map(({ orderId }) => orderId)).toEqual(placed.toReversed());
  const sizes = queries.mock.settledResults.map(({ value }) => value?.rowCount ?? 0);
  expect(Math.max(...sizes)).toBe(3);
});
