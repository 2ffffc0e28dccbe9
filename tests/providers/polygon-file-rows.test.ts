import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import type { RawBar } from '../../src/market/bar.js';
import { flawIn, partsOf } from '../../src/providers/polygon/file-rows.js';
import { configureProviders } from '../../src/providers/registry.js';

const SESSION = '2025-10-14';
const HEADER = 'ticker,volume,open,close,high,low,window_start,transactions';
/** 19:59 in New York, which is almost the next day in UTC. */
const TIME = Date.parse('2025-10-14T23:59Z');
const ROW = `AAPL,10.5,2,3,4,1,${TIME}000000,7`;
const BAR = { date: SESSION, time: TIME, open: 2, high: 4, low: 1, close: 3, volume: 10.5 };
const fileOf = (...lines: string[]) => gzipSync(lines.join('\n'));

async function read(file: Buffer) {
  const bars: [string, RawBar][] = [];
  const unreadable = [];
  for await (const part of partsOf(file, '1m', SESSION)) {
    part.bars.forEach((rows, ticker) => {
      for (const row of rows) bars.push([ticker, row]);
    });
    unreadable.push(...part.unreadable);
  }
  return { bars, unreadable };
}

test('columns go by their names, and tickers keep their case', async () => {
  const reordered = gzipSync(
    `\uFEFFLow,close,window_start,ticker,high,open,volume\r\n1,3,${TIME}000000,"CpK",4,2,1.05e+1\r\n`,
  );
  expect((await read(fileOf(HEADER, ROW))).bars).toEqual([['AAPL', BAR]]);
  expect((await read(reordered)).bars).toEqual([['CpK', BAR]]);
});

test('a row that cannot be placed is set aside, and a blank is not zero', async () => {
  const stamps = [TIME, `${TIME}000001`, `${TIME + 1000}000000`, `${TIME + 86_400_000}000000`];
  const bad = [...stamps.map((stamp) => `BAD,1,2,3,4,1,${stamp},7`), 'BAD,1,2', ROW.replace('AAPL', '')];
  const { bars, unreadable } = await read(fileOf(HEADER, ROW.replace('10.5', ''), ...bad));
  expect(bars).toEqual([['AAPL', { ...BAR, volume: null }]]);
  expect(unreadable.map(({ row }) => row)).toEqual(bad);
});

test('no row is lost between blocks or parts', async () => {
  const tickers = Array.from({ length: 10_001 }, (_, position) => `T${position}`);
  const { bars } = await read(fileOf(HEADER, ...tickers.map((ticker) => ROW.replace('AAPL', ticker))));
  expect(bars.map(([ticker]) => ticker)).toEqual(tickers);
});

const whole = fileOf(HEADER, ROW);

test.each([
  ['unexpected end', whole.subarray(0, -6)],
  ['incorrect data check', Buffer.concat([whole.subarray(0, -8), Buffer.alloc(4), whole.subarray(-4)])],
  ['incorrect header', Buffer.from('<html>Back soon</html>')],
  ['lacks close', fileOf(HEADER.replace('close', 'last'), ROW)],
  ['no bars of 2025-10-14', fileOf(HEADER)],
  ['no bars of 2025-10-14', fileOf(HEADER, ROW.replace('000000,', ','))],
  ['a line has over', fileOf(HEADER, ROW, 'x'.repeat(5000))],
])('a file is refused whole: %s', async (flaw, file) => {
  expect(await flawIn(file, '1m', SESSION)).toContain(flaw);
});

test('half a key pair is refused by name', () => {
  const env = { POLYGON_API_KEY: 'k', POLYGON_S3_ACCESS_KEY_ID: 'id' };
  expect(() => configureProviders(env)).toThrow('POLYGON_S3_SECRET_ACCESS_KEY');
});
