import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { importFiles, importOptions } from '../../src/import/index.js';
import { readInput } from '../import/read.js';
import { startBarkeep } from '../support/barkeep.js';
import { dataPath } from './data.js';

/** Each file's basis, and its first and last bar as symbol, date, open, high, low, close and volume. */
const FILES: Record<string, [string, string, string]> = {
  'akshare-600519.csv': [
    'unknown',
    '600519 2021-01-04 1861.21 1866.22 1845.04 1858.23 43514',
    '600519 2024-06-26 1480 1501.07 1477.8 1489.22 29570',
  ],
  'alphavantage-daily-adjusted-IBM.csv': [
    'raw',
    'IBM 2021-08-30 139.5 139.88 138.815 138.97 1995526',
    'IBM 2022-01-20 131.26 132.88 130.5705 130.82 5278244',
  ],
  'alphavantage-intraday.json': [
    'unknown',
    'MSFT 2017-12-18T18:17:00.000Z 86.8101 86.82 86.79 86.8 31172',
    'MSFT 2017-12-18T19:56:00.000Z 86.49 86.5 86.475 86.5 10494',
  ],
  'investing-en-TSLA.csv': [
    'unknown',
    'TSLA 2020-01-21 35.35 36.57 35.23 36.48 267050000',
    'TSLA 2022-12-30 119.95 124.48 119.75 123.18 157780000',
  ],
  'investing-pt-IBOV.csv': [
    'unknown',
    'IBOV 2003-06-04 13386 13760 13374 13718 465940000',
    'IBOV 2023-08-07 119509 120104 118894 119380 8730000',
  ],
  'long-31-symbols-2017.csv': [
    'unknown',
    'AABA 2017-01-03 39.11 39.18 38.64 38.9 6084699',
    'XOM 2017-12-29 84 84.2 83.64 83.64 8523411',
  ],
  'long-quandl-style.csv': [
    'raw',
    'AAPL 2015-01-02 111.39 111.44 107.35 109.33 53204626',
    'TSLA 2017-12-29 316.18 316.41 310 311.35 3727621',
  ],
  'metatrader4-EURUSD1440.csv': [
    'unknown',
    'EURUSD 1971-01-04 0.5369 0.5369 0.5369 0.5369 1',
    'EURUSD 2017-09-18 1.19239 1.19688 1.19145 1.19629 66050',
  ],
  'metatrader5-EURUSD-daily.csv': [
    'unknown',
    'EURUSD 2024-09-18 1.1118 1.1189 1.10966 1.11218 41335',
    'EURUSD 2025-06-01 1.13414 1.13576 1.13409 1.1355 6796',
  ],
  'nasdaq-com-AMZN.csv': [
    'unknown',
    'AMZN 2020-09-24 2977.79 3069.3 2965 3019.79 5529392',
    'AMZN 2020-10-23 3191 3205.33 3140 3204.4 3466687',
  ],
  'nasdaq-com-old-TSLA.csv': [
    'unknown',
    'TSLA 2015-10-15 216.43 221.73 213.7 221.31 2835920',
    'TSLA 2018-10-15 259.06 263.28 254.5367 259.59 6189026',
  ],
  'netease-gbk-000938.csv': [
    'unknown',
    '000938 1999-11-04 26.75 55.99 26.75 51.92 29495400',
    '000938 2022-07-13 19.57 19.66 19.33 19.65 17122839',
  ],
  'parquet-plain-AAPL.parquet': [
    'unknown',
    'AAPL 2020-01-02 71.72 72.78 71.47 72.72 135480400',
    'AAPL 2025-05-15 210.95 212.96 209.54 211.45 44979900',
  ],
  'parquet-yfinance-tuple-columns-AAPL.parquet': [
    'unknown',
    'AAPL 2010-01-04 6.41446668654143 6.446624608173617 6.3829098625572005 6.43189811706543 493729600',
    'AAPL 2025-06-04 202.91000366210938 206.24000549316406 202.14999389648438 202.9600067138672 31333429',
  ],
  'stooq-bulk-meta.us.txt': [
    'unknown',
    'META 2012-05-18 42.05 45 38 38.23 580438450',
    'META 2026-02-20 639.685 663.3499 638.78 655.66 14183512',
  ],
  'stooq-web-aapl_us_d.csv': [
    'unknown',
    'AAPL 2020-03-12 62.8334 66.2858 60.8833 60.9411 426143545.32526',
    'AAPL 2024-03-01 179.55 180.53 177.38 179.66 73563082',
  ],
  'tiingo-GOOGL.csv': [
    'raw',
    'GOOGL 2018-01-05 1103.45 1113.58 1101.8 1110.29 1493389',
    'GOOGL 2018-01-19 1138.03 1143.78 1132.5 1143.5 1418376',
  ],
  'tiingo-GOOGL.json': [
    'raw',
    'GOOGL 2015-01-02 532.6 535.8 527.88 529.55 1327870',
    'GOOGL 2015-01-05 527.15 527.9899 517.75 519.46 2059119',
  ],
  'tradingview-SPX-1D.csv': [
    'unknown',
    'SPX 1950-01-03 16.66 16.66 16.66 16.66 1260000',
    'SPX 2021-12-07 4631.97 4694.04 4631.97 4686.76 2400000000',
  ],
  'tushare-600519.csv': [
    'unknown',
    '600519.SH 2023-01-03 1731.2 1738.43 1706.01 1730.01 26033.8',
    '600519.SH 2023-12-29 1720 1749.58 1720 1726 27538.68',
  ],
  'yahoo-download-NSEI-null-rows.csv': [
    'split',
    'NSEI 2007-09-18 4494.100098 4551.799805 4481.549805 4546.200195 0',
    'NSEI 2021-06-09 15766.299805 15800.450195 15566.900391 15635.349609 0',
  ],
  'yfinance-3-header-rows-AAPL.csv': [
    'unknown',
    'AAPL 2024-01-02 185.22577720716953 186.5025222946912 181.99930092657837 183.73130798339844 82488700',
    'AAPL 2025-12-30 272.5549704076282 273.82377221524894 272.02546707967076 272.82470703125 22139600',
  ],
  'yfinance-ticker-row-NVDA.csv': [
    'unknown',
    'NVDA 2015-01-02 0.503250002861023 0.5070000290870667 0.49524998664855957 0.503250002861023 113680000',
    'NVDA 2024-12-31 138.02999877929688 138.07000732421875 133.8300018310547 134.2899932861328 155659200',
  ],
};

const REFUSED = {
  'investing-fr-CAC40-monthly.csv': /monthly.*--timeframe/,
  'tradingview-M2K-5min.csv': /5 minutes apart.*--timeframe/,
};

const signal = new AbortController().signal;

test('every price file is accounted for', () => {
  const names = readdirSync(dataPath('files')).filter((name) => name !== 'symbols');
  expect(names.sort()).toEqual(Object.keys({ ...FILES, ...REFUSED }).sort());
});

test('each file imports with no flag but a source of its own', { timeout: 600_000 }, async () => {
  const { app, bars } = await startBarkeep({ worker: false, now: '2026-12-01T00:00:00Z' });
  for (const [position, [name, [basis, ...ends]]] of Object.entries(FILES).entries()) {
    const source = `file-${position}`;
    const { files } = await importFiles(app, [dataPath('files', name)], { source }, signal);
    expect(files, name).toMatchObject([
      { error: null, understood: { basis: expect.stringMatching(`^${basis}`) } },
    ]);
    for (const [end, expected] of ends.entries()) {
      const [symbol = '', when = ''] = expected.split(' ');
      const stored = await bars(symbol, { source, timeframe: when.includes('T') ? '1m' : '1d' });
      expect(Object.values(stored.at(-end) ?? {}).join(' '), name).toBe(`${expected} ${source}`);
    }
  }
});

test.each(Object.entries(REFUSED))('%s is refused for its size of bar', async (name, message) => {
  await expect(readInput(dataPath('files', name))).rejects.toThrow(message);
});

test("Quandl's plain columns, adjusted here, give its adjusted ones", async () => {
  const { app, bars } = await startBarkeep({ worker: false });
  const run = () =>
    importFiles(app, [dataPath('truth', 'quandl-wiki-2014.csv')], importOptions.parse({}), signal);
  expect(await run()).toMatchObject({ added: 916, actions: 9 });
  expect(await run()).toMatchObject({ added: 0, revised: 0, unchanged: 916, actions: 0 });
  const [first, second] = [await bars('AAPL', { adjust: 'all' }), await bars('AAPL', { adjust: 'split' })];
  expect(second[0]?.close).toBeCloseTo(553.13 / 7, 6);
  expect((first.at(-1)?.close ?? 0) / (first[0]?.close ?? 0)).toBeCloseTo(
    104.8614616317 / 73.523423281972,
    2,
  );
});

test("LEAN's scaled prices and a table of closes each need their flag", async () => {
  const lean = dataPath('truth', 'lean', 'daily', 'aapl.zip');
  await expect(readInput(lean)).rejects.toThrow('--divide-by 10000');
  expect((await readInput(lean, { divideBy: 10000 })).bars[0]).toBe(
    'AAPL 1998-01-02 13.63 16.25 13.5 16.25 6315000',
  );
  const wide = dataPath('truth', 'yahoo-adjusted-close-19-stocks.csv');
  await expect(readInput(wide)).rejects.toThrow('--close-only');
  const { scan, bars } = await readInput(wide, { closeOnly: true });
  expect(scan.allSeries).toHaveLength(19);
  expect(bars.find((bar) => bar.startsWith('AMD'))).toBe('AMD 1990-01-02 4.125 4.125 4.125 4.125 0');
});

test("none of Yahoo's faulty files passes for traded prices", async () => {
  for (const name of readdirSync(dataPath('truth', 'bad-data'))) {
    const reading = readInput(dataPath('truth', 'bad-data', name), { symbol: 'TEST.L' });
    if (name.includes('-1h-')) await expect(reading).rejects.toThrow('1 hour apart');
    else expect((await reading).basis, name).toBe('split');
  }
});
