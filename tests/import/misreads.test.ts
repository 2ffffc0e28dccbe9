import { expect, test } from 'vitest';
import { Market } from '../../src/sandbox/index.js';
import { readContent } from './read.js';

const HEADER = 'date,open,high,low,close,volume';
const at = (stamps: string[], header = HEADER, lead = '') =>
  [header, ...stamps.map((stamp) => `${lead}${stamp},2,3,1,2.5,100`)].join('\n');
const every = (minutes: number, length: number) =>
  Array.from({ length }, (_, step) => new Date(Date.UTC(2024, 0, 2, 14, step * minutes)).toISOString());
const days = (apart: number, length: number) => every(apart * 1440, length).map((time) => time.slice(0, 10));
const stated = (period: string, stamps: string[]) => at(stamps, `per,${HEADER}`, `${period},`);

test.each([
  ['three months', at(['2024-02-01', '2024-03-01', '2024-04-01'])],
  ['two weeks', at(days(7, 2))],
  ['three-day bars', at(days(3, 30))],
  [
    "one symbol's weeks among another's days",
    `${at(days(1, 60), `ticker,${HEADER}`, 'AAA,')}${at(days(7, 20), '', 'BBB,')}`,
  ],
])('does not take %s for days unless told', async (_, content) => {
  await expect(readContent(content)).rejects.toThrow('give --timeframe 1d');
  expect((await readContent(content, { timeframe: '1d' })).clock.timeframe).toBe('1d');
});

test.each([
  ['months by name', at(['Jan 2024', 'Feb 2024']), '1d'],
  ['stated weeks', stated('W', days(7, 5)), '1d'],
  ['a stated month', stated('1mo', days(1, 1)), '1d'],
  ['stated five minutes', stated('5', every(5, 2)), '1m'],
  ['five minutes and a stray quote', at([...every(5, 40), '2024-01-02T17:17:00Z']), '1m'],
])('no flag passes %s for a stored size', async (_, content, timeframe) => {
  await expect(readContent(content, { timeframe })).rejects.toThrow(
    /--timeframe only confirms.*Get the same/,
  );
});

test.each([
  ['weekly', 5],
  ['monthly', 21],
])('%s bars with full dates are told from single days that far apart', async (size, sessions) => {
  const daily = new Market().bars('AAPL', { from: '2021-01-04', to: '2023-12-29' });
  const periods = Array.from({ length: 30 }, (_, at) => daily.slice(at * sessions, (at + 1) * sessions));
  const fileOf = (rows: (typeof daily)[]) =>
    [
      HEADER,
      ...rows.map((bars) => {
        const [high, low] = [
          Math.max(...bars.map((bar) => bar.high)),
          Math.min(...bars.map((bar) => bar.low)),
        ];
        return [bars[0]?.date, bars[0]?.open, high, low, bars.at(-1)?.close, 100].join();
      }),
    ].join('\n');

  for (const options of [{}, { timeframe: '1d' }])
    await expect(readContent(fileOf(periods), options)).rejects.toThrow(`so they are ${size}`);
  const single = fileOf(periods.map((bars) => bars.slice(0, 1)));
  await expect(readContent(single)).rejects.toThrow('give --timeframe 1d');
  expect((await readContent(single, { timeframe: '1d' })).bars).toHaveLength(30);
});

test('a stated day or minute loads', async () => {
  expect((await readContent(stated('D', days(1, 3)))).clock.timeframe).toBe('1d');
  expect((await readContent(stated('1', every(1, 3)))).clock.timeframe).toBe('1m');
});

test('refuses two-digit years that come first', async () => {
  const stamps = [21, 22, 23, 24].flatMap((year) => [13, 14, 15, 16].map((day) => `${year}.03.${day}`));
  await expect(readContent(at(stamps))).rejects.toThrow('year first');
  expect((await readContent(at(['13.03.24', '14.03.24', '15.03.24']))).bars[0]).toContain('2024-03-13');
});

test('with no header, a fifth price is not taken for the volume', async () => {
  const rows = (...tails: string[]) =>
    tails.map((tail, day) => `2024-03-1${day + 2},10,13,9,1${day},${tail}`).join('\n');
  await expect(readContent(rows('9.0,500', '9.9,900', '10.8,700'))).rejects.toThrow('--columns');
  expect((await readContent(rows('500,7', '900,9', '700,8'))).bars[0]).toBe('ACME 2024-03-12 10 13 9 10 500');
});

test('asks about prices in billionths', async () => {
  const content = `${HEADER}\n2024-03-12,2000000000,3000000000,1000000000,2500000000,100`;
  await expect(readContent(content)).rejects.toThrow('--divide-by');
  expect((await readContent(content, { divideBy: 1e9 })).bars).toEqual(['ACME 2024-03-12 2 3 1 2.5 100']);
});

test('a volume in millions is not taken for shares', async () => {
  const { scan } = await readContent(at(days(1, 2), `${HEADER} (MM)`));
  expect(scan.allSeries[0]?.hasVolume).toBe(false);
});
