import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectAgreement } from '../adjustments/agreement.js';
import { startBarkeep, YAHOO_ONLY } from '../support/barkeep.js';
import { dataPath, readJson } from './data.js';
import { startReplayServer } from './replay-server.js';

const recording = (name: string) => readJson(`yahoo/chart/${name}.json`);
const saved = (name: string) => ({ body: readJson(`yahoo/bodies/chart-${name}.json`) });

/** Barkeep with a Yahoo that answers as the test last said, by interval. */
async function withYahoo(now = '2025-02-20T12:00Z') {
  const replies: Record<string, { status?: number; body: unknown }> = {};
  const url = await startReplayServer(
    ({ searchParams }) => replies[searchParams.get('interval') ?? ''] ?? { status: 500, body: '' },
  );
  return { replies, ...(await startBarkeep({ now, env: { ...YAHOO_ONLY, YAHOO_BASE_URL: url } })) };
}

const JANUARY = { from: '2020-01-01', to: '2020-01-03' };
const DAILY: Record<string, [symbol: string, range: object, bars: number, first: string, last: string]> = {
  ...Object.fromEntries(
    ['0P000071W8.TO', 'AAPL', 'AFRAF', 'AZT.OL', 'GC=F', 'OCDO.L', 'QQQ', 'WSKT.JK'].map((symbol) => [
      `${symbol.replace('=', '_')}-2020-01`,
      [symbol, { from: '2020-01-01', to: '2020-01-02' }, 1, '2020-01-02', '2020-01-02'],
    ]),
  ),
  'BTC-USD-2020-01': ['BTC-USD', JANUARY, 3, '2020-01-01', '2020-01-03'],
  'EURUSD_X-2020-01': ['EURUSD=X', JANUARY, 3, '2020-01-01', '2020-01-03'],
  'AAPL-split-and-dividend-2020': [
    'AAPL',
    { from: '2020-08-31', to: '2020-11-06' },
    49,
    '2020-08-31',
    '2020-11-06',
  ],
  'NVDA-split-2021': ['NVDA', { from: '2021-02-01', to: '2022-01-28' }, 252, '2021-02-01', '2022-01-28'],
  'TSLA-full-history': ['TSLA', { from: '1970-01-01', to: '2023-08-11' }, 3303, '2010-06-29', '2023-08-11'],
};
const BELOW = [
  'AAPL-1m',
  'AAPL-1m-empty-weekend',
  'BEKE-400-before-listing',
  'SI-404-delisted',
  'WSU.DE-null-row',
  'WSU.DE-same-request-later',
];

test('every chart recording has a case here', () => {
  expect([...Object.keys(DAILY), ...BELOW].map((name) => `${name}.json`).sort()).toEqual(
    readdirSync(dataPath('yahoo/chart')).sort(),
  );
});

test("each daily recording gives its bars on the exchange's own dates", async () => {
  const barkeep = await withYahoo();
  for (const [name, [symbol, range, count, first, last]] of Object.entries(DAILY)) {
    barkeep.replies['1d'] = recording(name);
    expect(await barkeep.backfill({ symbols: [symbol], ...range }), name).toMatchObject({
      status: 'complete',
      bars: { added: count },
    });
    const bars = await barkeep.bars(symbol, { ...range, adjust: name.startsWith('NVDA') ? 'split' : 'raw' });
    expect([bars[0], bars.at(-1)], name).toMatchObject([{ date: first }, { date: last }]);
    const closes: number[] = recording(name).body.chart.result[0].indicators.quote[0].close;
    expect(
      Math.max(...bars.map(({ close }, position) => Math.abs(close / (closes[position] ?? 0) - 1))),
      name,
    ).toBeLessThan(1e-6);
    await expectAgreement(barkeep, symbol);
  }
});

test("AAPL's 75.0875 of 2020-01-02 reads back as the traded 300.35, given the later split", async () => {
  const barkeep = await withYahoo();
  // Barkeep asks from the first day through today, so the two recordings are joined into that one reply.
  const reply = recording('AAPL-split-and-dividend-2020');
  const [early, late] = [recording('AAPL-2020-01'), reply].map(({ body }) => body.chart.result[0]);
  late.timestamp.unshift(...early.timestamp);
  for (const group of ['quote', 'adjclose']) {
    for (const [name, values] of Object.entries<number[]>(early.indicators[group][0]))
      late.indicators[group][0][name].unshift(...values);
  }
  barkeep.replies['1d'] = reply;
  await barkeep.backfill({ symbols: ['AAPL'], from: '2020-01-02', to: '2020-01-02' });
  expect(await barkeep.bars('AAPL')).toEqual([
    {
      symbol: 'AAPL',
      date: '2020-01-02',
      open: 296.24,
      high: 300.6,
      low: 295.19,
      close: 300.35,
      volume: 33_870_100,
      source: 'yahoo',
    },
  ]);
  expect(await barkeep.bars('AAPL', { adjust: 'split' })).toMatchObject([
    { close: 75.0875, volume: 135_480_400 },
  ]);
});

test('minute recordings give the session and nothing for a weekend', async () => {
  const barkeep = await withYahoo('2024-10-04T12:07Z');
  barkeep.replies['1d'] = recording('AAPL-2020-01');
  barkeep.replies['1m'] = recording('AAPL-1m');
  const input = { symbols: ['AAPL'], timeframe: '1m' };
  expect(await barkeep.backfill({ ...input, from: '2024-10-02', to: '2024-10-02' })).toMatchObject({
    status: 'complete',
  });
  const bars = await barkeep.bars('AAPL', { timeframe: '1m' });
  const { close } = recording('AAPL-1m').body.chart.result[0].indicators.quote[0];
  expect(bars).toHaveLength(close.slice(0, 390).filter((value: unknown) => value !== null).length);
  expect([bars[0], bars.at(-1)]).toMatchObject([
    { time: '2024-10-02T13:30:00.000Z', close: 225.7 },
    { time: '2024-10-02T19:59:00.000Z' },
  ]);

  barkeep.setClock('2025-02-20T12:00Z');
  barkeep.replies['1m'] = recording('AAPL-1m-empty-weekend');
  expect((await barkeep.backfill({ ...input, from: '2025-02-01', to: '2025-02-02' })).notes).toEqual([
    'No session has finished in 2025-02-01 to 2025-02-02.',
  ]);
  expect((await barkeep.backfill({ ...input, from: '2025-02-03', to: '2025-02-03' })).failures).toMatchObject(
    [{ missing: '2025-02-03', reason: 'yahoo: returned no bars' }],
  );
});

test('error recordings give a clear reason', async () => {
  const barkeep = await withYahoo();
  barkeep.replies['1d'] = recording('SI-404-delisted');
  expect((await barkeep.backfill({ symbols: ['SI'], ...JANUARY })).failures).toMatchObject([
    { symbol: 'SI', reason: expect.stringContaining('No data found, symbol may be delisted') },
  ]);
  barkeep.replies['1d'] = recording('BEKE-400-before-listing');
  expect((await barkeep.backfill({ symbols: ['BEKE'], ...JANUARY })).notes.join()).toContain(
    'BEKE (did not trade in this range)',
  );
});

test("WSU.DE's null row of a day that is still open is a known gap until Yahoo fills it in", async () => {
  const barkeep = await withYahoo('2023-08-09T12:00Z');
  const input = { symbols: ['WSU.DE'], from: '2023-08-04', to: '2023-08-08' };
  barkeep.replies['1d'] = recording('WSU.DE-null-row');
  expect(await barkeep.backfill(input)).toMatchObject({
    bars: { added: 2, quarantined: 1 },
    failures: [{ missing: '2023-08-07', reason: expect.stringContaining('no prices') }],
  });
  barkeep.replies['1d'] = recording('WSU.DE-same-request-later');
  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', bars: { added: 1, revised: 0 } });
  expect(await barkeep.bars('WSU.DE')).toMatchObject([
    { close: 34.45 },
    { date: '2023-08-07', close: 34 },
    { close: 33.2 },
  ]);
});

test("the NSEI's 35 old null rows are no data, and cost no second run", async () => {
  const [, ...rows] = readFileSync(dataPath('files/yahoo-download-NSEI-null-rows.csv'), 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  const column = (at: number) => rows.map((row) => JSON.parse(row[at] ?? ''));
  const result = {
    meta: { symbol: '^NSEI', exchangeTimezoneName: 'Asia/Kolkata', dataGranularity: '1d' },
    timestamp: rows.map(([date]) => Date.parse(`${date}T03:45Z`) / 1000),
    indicators: {
      quote: [{ open: column(1), high: column(2), low: column(3), close: column(4), volume: column(6) }],
    },
  };
  const barkeep = await withYahoo();
  barkeep.replies['1d'] = { body: { chart: { result: [result], error: null } } };
  const input = { symbols: ['^NSEI'], from: rows[0]?.[0], to: rows.at(-1)?.[0] };
  expect(await barkeep.backfill(input)).toMatchObject({
    status: 'complete',
    bars: { added: rows.length - 35, quarantined: 0 },
  });
  expect(await barkeep.backfill(input)).toMatchObject({ status: 'complete', requests: 0 });
});

test('saved bodies: a late chart loads, and quarterly rows or closes alone are refused with a reason', async () => {
  const barkeep = await withYahoo('2025-10-30T01:00Z');
  barkeep.replies['1d'] = saved('AAPL-2025');
  expect(await barkeep.backfill({ symbols: ['AAPL'], from: '2025-04-30' })).toMatchObject({
    status: 'complete',
    bars: { added: 127 },
    actions: 2,
  });
  barkeep.replies['1d'] = saved('VFINX-3mo-capital-gains');
  expect((await barkeep.backfill({ symbols: ['VFINX'] })).failures[0]?.reason).toContain('3mo');
  barkeep.replies['1d'] = saved('MUV2.DE-null-row');
  expect(
    (await barkeep.backfill({ symbols: ['MUV2.DE'], from: '2017-01-01' })).failures[0]?.reason,
  ).toContain('open is missing');
});
