import { expect, test } from 'vitest';
import { DAY_MS } from '../../src/market/dates.js';
import { call, connect, NOW, openSandbox } from '../providers/harness.js';

test("the reach of Polygon's plan is tested anew each day, as its window rolls forward", async () => {
  const clock = { now: NOW };
  const sandbox = await openSandbox({ polygonHistoryYears: 4, now: () => clock.now });
  const { provider } = await connect('polygon', sandbox.env, clock);
  const range = { from: '2021-10-20', to: '2022-01-21' };
  const ask = () =>
    provider.options.bars({ tickers: ['O:AAPL220121C00150000'], range, timeframe: '1d' }, call());
  await ask();
  await ask();
  expect(sandbox.requests).toHaveLength(3);
  clock.now += 30 * DAY_MS;
  await expect(ask()).rejects.toMatchObject({ kind: 'plan' });
});
