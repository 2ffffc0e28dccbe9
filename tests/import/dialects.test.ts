import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { parseNumber } from '../../src/formats/numbers.js';
import { Spool } from '../../src/import/spool.js';
import { tickerInName } from '../../src/import/tickers.js';
import { scratchFolder } from '../support/scratch.js';
import { readContent } from './read.js';

const HEADER = 'date,open,high,low,close,volume';
const CLEAN = `${HEADER}\n2024-03-12,10.5,12,10,11.25,1500\n2024-03-13,11,13,10.75,12,2000\n`;
const BARS = ['ACME 2024-03-12 10.5 12 10 11.25 1500', 'ACME 2024-03-13 11 13 10.75 12 2000'];
const OBJECTS = [
  { date: '2024-03-12', open: 10.5, high: 12, low: 10, close: 11.25, volume: 1500 },
  { date: '2024-03-13', open: 11, high: 13, low: 10.75, close: 12, volume: 2000 },
];
const dated = (first: string, second: string) =>
  CLEAN.replace('2024-03-12', first).replace('2024-03-13', second);
const at = (...stamps: string[]) => [HEADER, ...stamps.map((stamp) => `${stamp},2,3,1,2.5,100`)].join('\n');
const minutes = (...clocks: string[]) => at(...clocks.map((clock) => `2024-03-12 ${clock}`));

test.each<[string, string | Buffer]>([
  [
    'German, newest first',
    'Kurse\n\nDatum;Schluss;Eröffnung;Hoch;Tief;Volumen\n13.03.2024;12;11;13;10,75;2.000\n12.03.2024;11,25 €;10,5;12;10;1,5K\nStand: heute',
  ],
  ['GBK', iconv.encode(CLEAN.replace(HEADER, '日期,开盘,最高,最低,收盘,成交量'), 'gbk')],
  ['no header', CLEAN.replace(HEADER, '')],
  ['full-width digits', CLEAN.replace('10.5', '１０．５')],
  ['short years', dated('12-Mar-24', '13-Mar-24')],
  ['French months', dated('12 mars 2024', '13 mars 2024')],
  ['spreadsheet days', dated('45363', '45364')],
  ["New York's close in milliseconds", dated('1710273600000', '1710360000000')],
  ["Tokyo's midnight", dated('2024-03-12 00:00:00+09:00', '2024-03-13 00:00:00+09:00')],
  [
    'pandas levels',
    CLEAN.replace(HEADER, 'Ticker,ACME,ACME,ACME,ACME,ACME\nPrice,Open,High,Low,Close,Volume\nDate,,,,,'),
  ],
  ['R names', CLEAN.replace(HEADER, 'Index,ACME.Open,ACME.High,ACME.Low,ACME.Close,ACME.Volume')],
  ['gzip', gzipSync(CLEAN)],
  ['gzip in zip', Buffer.from(zipSync({ 'README.md': Buffer.from('x'), 'a/ACME.csv.gz': gzipSync(CLEAN) }))],
  ['JSON Lines', OBJECTS.map((each) => JSON.stringify(each)).join('\n')],
  ['JSON by ticker', JSON.stringify({ bars: { ACME: OBJECTS }, next: null })],
  ['JSON by date', JSON.stringify(Object.fromEntries(OBJECTS.map(({ date, ...bar }) => [date, bar])))],
  ['JSON arrays', JSON.stringify({ columns: HEADER.split(','), data: OBJECTS.map(Object.values) })],
  [
    'JSON columns',
    JSON.stringify(
      Object.fromEntries(
        HEADER.split(',').map((name, column) => [name, OBJECTS.map((bar) => Object.values(bar)[column])]),
      ),
    ),
  ],
])('reads %s', async (_, content) => {
  expect((await readContent(content)).bars).toEqual(BARS);
});

test.each<[string, object, string]>([
  [at('03/04/2024', '04/04/2024'), { dateOrder: 'day-first' }, 'ACME 2024-04-03 2 3 1 2.5 100'],
  [
    `${HEADER}\n2024-03-12,1.234,1.234,1.234,1.234,5`,
    { decimal: 'comma' },
    'ACME 2024-03-12 1234 1234 1234 1234 5',
  ],
  [minutes('09:30', '09:31'), { timezone: 'America/New_York' }, 'ACME 2024-03-12T13:30 2 3 1 2.5 100'],
  [at('1710169200', '1710255600'), { timezone: 'Asia/Tokyo' }, 'ACME 2024-03-12 2 3 1 2.5 100'],
  [minutes('13:31Z', '13:32Z', '20:00Z'), { stamps: 'end' }, 'ACME 2024-03-12T13:30 2 3 1 2.5 100'],
  [
    at('2024-01-02', '2024-02-01', '2024-03-01', '2024-04-01'),
    { timeframe: '1d' },
    'ACME 2024-01-02 2 3 1 2.5 100',
  ],
  ['20240312 00:00,105000,120000,100000,112500,1500', { divideBy: 10000 }, BARS[0] ?? ''],
  ['date,AAA,C\n2024-03-12,,2.5', { closeOnly: true }, 'C 2024-03-12 2.5 2.5 2.5 2.5 0'],
  ['a,b,c,d,e\n2024-03-12,2,2.5,3,1', { columns: 'date,open,close,high,low' }, 'ACME 2024-03-12 2 3 1 2.5 0'],
])('names the flag that settles %j', async (content, options, bar) => {
  const flag = `--${Object.keys(options)[0]?.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
  await expect(readContent(content)).rejects.toThrow(flag);
  expect((await readContent(content, options)).bars[0]).toBe(bar);
});

test.each<[string, string, object]>([
  ['5 minutes apart', minutes('14:00Z', '14:05Z', '14:10Z', '14:15Z'), { timeframe: '1m' }],
  ['5 minutes apart', minutes('14:00Z', '14:05Z', '14:10Z', '14:12Z'), {}],
  ['is not day-first', at('13/03/2024', '03/14/2024'), {}],
  ['has no decimal point', `${CLEAN}2024-03-14,"11,5",13,10,12,2000`, {}],
  [
    'several symbols',
    `${HEADER}\n${[1, 2, 3, 4].map((close) => `2024-03-12,2,5,1,${close},9`).join('\n')}`,
    {},
  ],
  ['cut short', JSON.stringify(OBJECTS).slice(0, -20), {}],
  ['has no bars', '{"error": "Bad key"}', {}],
  ['web page', '<!DOCTYPE html><p>Sign in', {}],
])('refuses with "%s"', async (message, content, options) => {
  await expect(readContent(content, options)).rejects.toThrow(message);
});

test('one late date settles the order of all before it', async () => {
  const { bars } = await readContent(at(...Array(600).fill('01/03/2024'), '13/03/2024'));
  expect(bars[0]).toContain('2024-03-01');
});

test.each([
  ['unknown', '', '', ''],
  ['split', ',Adj Close', ',99', ',25'],
  ['raw', ',Adj Close', ',25', ',25'],
  ['split', ',Adj Close,Stock Splits', ',99,0', ',25,0'],
  ['raw', ',adjusted_close,split_coefficient', ',25,1', ',25,4'],
  ['raw', ',adjOpen,adjClose', ',25,25', ',25,25'],
  ['split', ',adjOpen,adjClose,splitFactor', ',25,25,1', ',25,25,0.5'],
])('the basis is %s with the columns "%s"', async (basis, names, before, after) => {
  const content = `${HEADER}${names}\n2024-03-12,100,101,99,100,5${before}\n2024-03-13,25,26,24,25,5${after}`;
  expect((await readContent(content)).basis).toBe(basis);
});

test('a file can disprove the basis that is given', async () => {
  const adjusted = CLEAN.replace(HEADER, 'date,adj_open,adj_high,adj_low,adj_close,adj_volume');
  expect(await readContent(adjusted)).toMatchObject({ basis: 'all', bars: BARS });
  await expect(readContent(adjusted, { basis: 'raw' })).rejects.toThrow('called adjusted');
});

test("takes a symbol from a file's name only where it is plain", () => {
  const names = {
    'aapl.csv': 'AAPL',
    'BRK-B (1).csv': 'BRK.B',
    'TSLA Historical Data.csv': 'TSLA',
    'ko_us_d.csv': 'KO',
    'GBPUSD1440.csv': 'GBPUSD',
    'SPY_2024_1D.json': 'SPY',
    '7203.T.csv': '7203.T',
  };
  expect(Object.keys(names).map(tickerInName)).toEqual(Object.values(names));
  const unclear = [
    'data.csv',
    'prices.csv',
    '2024.csv',
    'AAPL-MSFT.csv',
    '1398-HK-1d.csv',
    'VOD-L-daily.csv',
  ];
  expect(unclear.filter(tickerInName)).toEqual([]);
});

test('a number comes back from any locale', () => {
  const locales = fc.constantFrom(
    ...['en-US', 'en-IN', 'de-CH', 'de-DE', 'fr-FR', 'pt-BR'].map(
      (name) => new Intl.NumberFormat(name, { maximumFractionDigits: 4 }),
    ),
  );
  const roundTrip = fc.property(fc.nat(), locales, (units, format) => {
    const mark = format.format(0.5).includes(',') ? 'comma' : 'point';
    expect(parseNumber(format.format(units / 1e4), mark)).toBe(units / 1e4);
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 500 });
});

test('the spool gives rows back in order of time, and then of arrival', () => {
  const path = join(scratchFolder(), 'spool');
  const rows = fc.array(fc.tuple(fc.constantFrom('A', 'B'), fc.integer({ min: -4, max: 4 })), {
    maxLength: 40,
  });
  const sorts = fc.property(rows, (given) => {
    const spool = new Spool(path, ['time', 'line'], 7);
    const added = given.map(([ticker, step], line) => {
      spool.row.set([step * 5e9, line]);
      spool.add(spool.symbol(ticker));
      return { ticker, time: step * 5e9, line };
    });
    const found = [];
    for (const { length, time, line } of spool.rowsOf('A'))
      for (let row = 0; row < length; row++) found.push({ ticker: 'A', time: time[row], line: line[row] });
    expect(found).toEqual(added.filter(({ ticker }) => ticker === 'A').sort((a, b) => a.time - b.time));
    spool.close();
  });
  fc.assert(sorts, { seed: 1, numRuns: 50 });
});
