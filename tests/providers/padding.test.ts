import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readFileRows } from '../../src/providers/polygon/file-rows.js';
import { rowsIn } from '../../src/providers/ticker-columns.js';
import { UsBars } from '../../src/providers/us-bars.js';
import { against, call } from './harness.js';

const SESSION = '2022-02-01';
const FLAT = { t: Date.parse(`${SESSION}T15:00Z`), o: 12.31, h: 12.31, l: 12.31, c: 12.31 };
/** Only the first is padding. The second is as Polygon sends a fund that did not trade. */
const ROWS = [
  { T: 'PAD', ...FLAT, v: 0, n: 0 },
  { T: 'FUND', ...FLAT, v: 0 },
  { T: 'RATE', ...FLAT, h: 12.4, v: 0, n: 0 },
  { T: 'ONE', ...FLAT, v: 100, n: 1, otc: true },
];
const BARS = ['FUND', 'RATE', 'ONE'];

test.each(['1d', '1m'] as const)('a flat %s row of no volume and no trades is no bar', async (timeframe) => {
  const found = new UsBars(timeframe, Date.parse('2022-03-01'));
  for (const row of ROWS) found.add(row.T, row.t, row);
  expect([...found.bars.keys()]).toEqual(BARS);
  expect(found.reply()).toMatchObject({ unreadable: [], paddedThrough: SESSION, otc: new Set(['ONE']) });

  const lines = ROWS.map(({ T, v, o, c, h, l, t, n }) => [T, v, o, c, h, l, `${t}000000`, n].join());
  const file = gzipSync(
    ['ticker,volume,open,close,high,low,window_start,transactions', ...lines, ''].join('\n'),
  );
  const rows = rowsIn(await readFileRows(file, { timeframe, session: SESSION }));
  expect([...rows].map(([ticker]) => ticker)).toEqual(BARS);
});

test("a whole market's day is read into columns without its padding, and tells the OTC rows", async () => {
  const { provider } = await against('polygon', () => ({
    status: 'OK',
    resultsCount: ROWS.length,
    results: ROWS,
  }));
  const reply = await provider.marketDay(SESSION, call());
  expect(reply.columns?.flatMap(({ tickers }) => tickers)).toEqual(BARS);
  expect([...rowsIn(reply)].map(([, { volume }]) => volume)).toEqual(ROWS.slice(1).map(({ v }) => v));
  expect([...(reply.otc ?? [])]).toEqual(ROWS.filter(({ otc }) => otc).map(({ T }) => T));
});
