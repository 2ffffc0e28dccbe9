import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FileLayout } from '../../src/providers/polygon/file-layout.js';
import { readFileRows } from '../../src/providers/polygon/file-rows.js';
import { configureProviders } from '../../src/providers/registry.js';
import { rowsIn } from '../../src/providers/ticker-columns.js';

const SESSION = '2025-10-14';
const HEADER = 'ticker,volume,open,close,high,low,window_start,transactions';
/** 19:59 in New York, which is almost the next day in UTC. */
const TIME = Date.parse('2025-10-14T23:59Z');
const ROW = `AAPL,10.5,2,3,4,1,${TIME}000000,7`;
const BAR = {
  date: SESSION,
  time: TIME,
  open: 2,
  high: 4,
  low: 1,
  close: 3,
  volume: 10.5,
  vwap: Number.NaN,
  trades: 7,
};
const fileOf = (...lines: string[]) => gzipSync(lines.join('\n'));

async function read(file: Buffer, tickers?: Set<string>) {
  const reply = await readFileRows(file, { timeframe: '1m', session: SESSION, tickers });
  return { bars: [...rowsIn(reply)], unreadable: reply.unreadable };
}

test('columns go by their names, and tickers keep their case', async () => {
  const reordered = gzipSync(
    `\uFEFFLow,close,window_start,ticker,high,open,volume\r\n1,3,${TIME}000000,"CpK",4,2,1.05e+1\r\n`,
  );
  expect((await read(fileOf(HEADER, ROW))).bars).toEqual([['AAPL', BAR]]);
  expect((await read(reordered)).bars).toEqual([['CpK', { ...BAR, trades: Number.NaN }]]);
});

test('a row that cannot be placed is set aside, and a blank is not zero', async () => {
  const stamps = [TIME, `${TIME}000001`, `${TIME + 1000}000000`, `${TIME + 86_400_000}000000`];
  const bad = [...stamps.map((stamp) => `BAD,1,2,3,4,1,${stamp},7`), 'BAD,1,2', ROW.replace('AAPL', '')];
  const { bars, unreadable } = await read(fileOf(HEADER, ROW.replace('10.5', ''), ...bad));
  expect(bars).toEqual([['AAPL', { ...BAR, volume: null, vwap: null }]]);
  expect(unreadable.map(({ row }) => row)).toEqual(bad);
});

test('no row is lost between the parts of a large file', async () => {
  const tickers = Array.from({ length: 60_001 }, (_, position) => `T${position}`);
  const { bars } = await read(fileOf(HEADER, ...tickers.map((ticker) => ROW.replace('AAPL', ticker))));
  expect(bars.map(([ticker]) => ticker)).toEqual(tickers);
});

test("of others' rows only the first is kept, which shows that the file has the session", async () => {
  const file = fileOf(HEADER, ...['A', 'B', 'C', 'D'].map((ticker) => ROW.replace('AAPL', ticker)));
  expect((await read(file, new Set(['C']))).bars.map(([ticker]) => ticker)).toEqual(['A', 'C']);
});

test('the bytes of any line are read as its text is', async () => {
  const number = fc.stringMatching(/^\d{1,9}(\.\d{1,9})?$/);
  const edit = fc.option(fc.tuple(fc.nat(), fc.nat(2), fc.stringMatching(/^[",.0 9e\-é\r]{0,2}$/)), {
    freq: 2,
  });
  const line = fc
    .tuple(
      fc.constantFrom('A', 'AB', 'AC'),
      fc.array(number, { minLength: 5, maxLength: 5 }),
      fc.nat(99),
      edit,
    )
    .map(([ticker, numbers, trades, change]) => {
      const text = `${ticker},${numbers},${TIME}000000,${trades + 1}`;
      const [position, removed, added] = change ?? [0, 0, ''];
      const at = position % text.length;
      return text.slice(0, at) + added + text.slice(at + removed);
    });
  const layout = new FileLayout(HEADER, '1m', SESSION);
  const values = ([ticker, { time, open, high, low, close, volume }]) =>
    JSON.stringify([ticker, time, open, high, low, close, volume]);
  await fc.assert(
    fc.asyncProperty(fc.array(line, { minLength: 30, maxLength: 30 }), async (lines) => {
      const plain = [ROW, ...lines].map((text) => layout.read(text.replace(/\r$/, '')));
      const { bars, unreadable } = await read(fileOf(HEADER, ROW, ...lines));
      expect(unreadable).toEqual(plain.filter((row) => !('bar' in row)));
      expect(bars.map(values).sort()).toEqual(
        plain.flatMap((row) => ('bar' in row ? values([row.ticker, row.bar]) : [])).sort(),
      );
    }),
    { seed: 14, numRuns: 100 },
  );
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
  await expect(read(file)).rejects.toThrow(flaw);
});

test('half a key pair is refused by name', () => {
  const env = { POLYGON_API_KEY: 'k', POLYGON_S3_ACCESS_KEY_ID: 'id' };
  expect(() => configureProviders(env)).toThrow('POLYGON_S3_SECRET_ACCESS_KEY');
});
