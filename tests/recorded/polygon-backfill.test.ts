import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { zonedTime } from '../../src/market/dates.js';
import { POLYGON_ONLY, startBarkeep } from '../support/barkeep.js';
import { dataPath, readJson } from './data.js';
import { startReplayServer } from './replay-server.js';

const list = (results: object[]) => ({ body: { status: 'OK', resultsCount: results.length, results } });

test("Polygon's whole day of 2019-02-01 gives 8,374 symbols, with CpK and CPK apart", async () => {
  const path = 'polygon/recorded/grouped-daily-2019-02-01.json';
  // The body's own text, with volumes such as 3.7039737e+07.
  const body = readFileSync(dataPath(path), 'utf8').replace(/^[\s\S]*?"body": |\}\s*$/g, '');
  const url = await startReplayServer(({ pathname }) =>
    pathname.endsWith('/2019-02-01') ? { body } : list([]),
  );
  const barkeep = await startBarkeep({ env: { ...POLYGON_ONLY, POLYGON_BASE_URL: url } });

  const summary = await barkeep.backfill({ all: true, from: '2019-02-01', to: '2019-02-01' });
  expect(summary).toMatchObject({ status: 'complete', symbols: 8374, bars: { added: 8374, quarantined: 0 } });
  const rows: Record<string, number | string>[] = readJson(path).body.results;
  const stored = await barkeep.sql(
    `select symbol as "T", open as o, high as h, low as l, close as c, volume as v from market_data where "timestamp" = '2019-02-01' order by 1`,
  );
  expect(stored).toEqual(
    rows.map(({ T = '', o, h, l, c, v }) => ({ T, o, h, l, c, v })).sort((a, b) => (a.T < b.T ? -1 : 1)),
  );
  for (const [typed, ticker] of [
    ['CpK', 'CpK'],
    ['cpk', 'CPK'],
    ['brk-b', 'BRK.B'],
  ] as const) {
    expect(await barkeep.bars(typed)).toMatchObject([
      { symbol: ticker, close: rows.find(({ T }) => T === ticker)?.c },
    ]);
  }
});

test("adjusted prices agree with Quandl's within 0.1%, once scaled to the same last day", async () => {
  const [header = [], ...lines] = readFileSync(dataPath('truth/quandl-wiki-2014.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.trim().split(','));
  const rows = lines.map(([ticker = '', date = '', ...values]) => ({
    ticker: ticker.replace('_', '.'),
    date,
    value: (name: string) => Number(values[header.indexOf(name) - 2]),
  }));
  const url = await startReplayServer(({ pathname }) => {
    if (pathname.endsWith('splits')) {
      const splits = rows.filter(({ value }) => value('split_ratio') !== 1);
      return list(
        splits.map(({ ticker, date, value }) => ({
          ticker,
          execution_date: date,
          split_from: 1,
          split_to: value('split_ratio'),
        })),
      );
    }
    if (pathname.endsWith('dividends')) {
      const dividends = rows.filter(({ value }) => value('ex-dividend') > 0);
      return list(
        dividends.map(({ ticker, date, value }) => ({
          ticker,
          ex_dividend_date: date,
          cash_amount: value('ex-dividend'),
        })),
      );
    }
    return list(
      rows
        .filter(({ ticker }) => pathname.includes(`/${ticker}/`))
        .map(({ date, value }) => ({
          t: zonedTime(date, '00:00', 'America/New_York'),
          ...Object.fromEntries(
            ['open', 'high', 'low', 'close', 'volume'].map((name) => [name[0], value(name)]),
          ),
        })),
    );
  });
  const barkeep = await startBarkeep({ env: { ...POLYGON_ONLY, POLYGON_BASE_URL: url } });
  const symbols = [...new Set(rows.map(({ ticker }) => ticker))];
  expect(symbols).toHaveLength(4);
  expect(await barkeep.backfill({ symbols, from: '2014-01-01', to: '2014-12-31' })).toMatchObject({
    status: 'complete',
    actions: 9,
  });

  for (const symbol of symbols) {
    const truth = rows.filter(({ ticker }) => ticker === symbol);
    const ours = await barkeep.bars(symbol, { adjust: 'all' });
    expect(ours).toMatchObject(truth.map(({ date }) => ({ date })));
    const scale = (truth.at(-1)?.value('adj_close') ?? 0) / (ours.at(-1)?.close ?? 0);
    const errors = ours.flatMap((bar, position) =>
      (['open', 'high', 'low', 'close'] as const).map((name) =>
        Math.abs((bar[name] * scale) / (truth[position]?.value(`adj_${name}`) ?? 0) - 1),
      ),
    );
    expect(Math.max(...errors)).toBeLessThan(0.001);
    expect(ours.map(({ volume }) => volume)).toEqual(truth.map(({ value }) => value('adj_volume')));
  }
});
