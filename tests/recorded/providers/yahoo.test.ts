import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { day } from '../../../src/market/ranges.js';
import { against, call, query } from '../../providers/harness.js';
import { dataPath, readJson } from '../data.js';

type Recording = { body: { chart: { result: [{ events?: { splits?: Record<string, unknown> } }] } } };

/** The recordings end before later splits that their prices already reflect. */
function withSplits(name: string, splits: Record<string, number>): unknown {
  const { body } = readJson<Recording>('yahoo', 'chart', `${name}.json`);
  const [result] = body.chart.result;
  const added = Object.entries(splits).map(([date, numerator]) => [
    date,
    { date: Date.parse(`${date}T13:30Z`) / 1000, numerator, denominator: 1 },
  ]);
  result.events = { splits: { ...result.events?.splits, ...Object.fromEntries(added) } };
  return body;
}

test("NVDA's prices come back as Alpha Vantage saw them trade, through two splits", async () => {
  const lines = readFileSync(dataPath('truth/alphavantage-NVDA-unadjusted.csv'), 'utf8').split('\n');
  const truth = new Map(lines.map((line) => [line.slice(0, 10), line.split(',').slice(1, 5).map(Number)]));
  const { provider } = await against('yahoo', () => withSplits('NVDA-split-2021', { '2024-06-10': 10 }));
  const { bars } = await provider.bars(query('NVDA', { from: '2021-02-01', to: '2022-01-28' }), call());
  expect(bars.get('NVDA')).toHaveLength(252);
  for (const { date, open, high, low, close } of bars.get('NVDA') ?? []) {
    const traded = truth.get(date) ?? [];
    expect(close, date).toBe(traded[3]);
    // Yahoo keeps whole cents where Alpha Vantage has hundredths of one.
    [open, high, low].forEach((price, index) => {
      expect(price, date).toBe(Number(Number(price).toFixed(2)));
      expect(Math.abs(Number(price) - Number(traded[index])), date).toBeLessThan(0.00501);
    });
  }
});

test("TSLA's closes are whole cents again after a division by 15", async () => {
  const body = withSplits('TSLA-full-history', { '2020-08-31': 5, '2022-08-25': 3 });
  const { provider } = await against('yahoo', () => body);
  const { bars } = await provider.bars(query('TSLA', { from: '2010-06-29', to: '2023-08-11' }), call());
  const closes = bars.get('TSLA')?.map(({ close }) => Number(close)) ?? [];
  expect([closes.length, closes[0]]).toEqual([3303, 23.89]);
  expect(closes.filter((close) => close !== Number(close.toFixed(2)))).toEqual([]);
});

test('a minute chart loses its null minute and its stray closing row', async () => {
  const { provider } = await against('yahoo', (url) =>
    withSplits(url.searchParams.get('interval') === '1m' ? 'AAPL-1m' : 'AAPL-2020-01', {}),
  );
  for (const range of [day('2024-10-02'), { from: '2024-10-02', to: '2024-10-03' }]) {
    const bars = (await provider.bars(query('AAPL', range, '1m'), call())).bars.get('AAPL');
    expect(bars).toHaveLength(389);
    expect(bars?.at(-1)).toMatchObject({ time: Date.parse('2024-10-02T19:59Z'), close: 226.81 });
  }
});
