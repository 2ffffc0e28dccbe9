import { expect, test } from 'vitest';
import { ALL_TIME, day } from '../../src/market/ranges.js';
import { universeMembers } from '../../src/symbols/universe.js';
import { readUniverseFile } from '../../src/symbols/universe-file.js';
import { loadUniverse } from '../../src/symbols/universe-load.js';
import { startBarkeep } from '../support/barkeep.js';
import { dataPath } from './data.js';

const INTERVALS = 'sp500-membership-intervals.csv';
const CHANGES = 'sp500-changes-since-2019.csv';
const CONSTITUENTS = 'sp500-constituents.csv';

async function start() {
  const { app } = await startBarkeep({ worker: false });
  const load = async (name: string, file: string) =>
    loadUniverse(app.database, name, await readUniverseFile(dataPath('files', 'symbols', file)), {
      today: '2026-08-31',
    });
  async function on(name: string, date: string) {
    const found = await universeMembers(app.database.db, name, day(date));
    return { ...found, tickers: found.members.map(({ ticker }) => ticker) };
  }
  return { load, on };
}

test('the S&P 500 on a past date includes members since removed', async () => {
  const { load, on } = await start();
  await load('sp500', INTERVALS);
  const past = await on('sp500', '2019-06-03');
  expect([past.tickers.length, past.warnings]).toEqual([505, []]);
  expect(past.tickers).toEqual(expect.arrayContaining(['TWTR', 'SIVB', 'CTVA', 'BRK.B']));
  expect(past.tickers.filter((ticker) => ['TSLA', 'META', 'FLR'].includes(ticker))).toEqual([]);
  expect(past.members).toContainEqual({ ticker: 'FB', from: '2013-12-23', to: '2022-06-08' });

  await load('sp500', CHANGES);
  await load('sp500', CONSTITUENTS);
  expect((await on('sp500', '2019-06-03')).tickers).toEqual(past.tickers);
  expect((await on('sp500', '2025-11-11')).tickers).toContain('FISV');
  expect((await on('sp500', '2022-06-09')).members).toContainEqual({
    ticker: 'META',
    from: '2022-06-09',
    to: ALL_TIME.to,
  });
  for (const file of [CONSTITUENTS, CHANGES]) {
    expect(await load('sp500', file)).toContain('Nothing changes in sp500.');
  }
  // The two histories disagree on the days of two renames, and the latest load wins.
  expect(await load('sp500', INTERVALS)).toContain('Other stored dates change: EG, RE, WLTW, WTW.');
  expect(await load('sp500', INTERVALS)).toContain('Nothing changes in sp500.');
});

test("today's constituents are no history until the changes are applied backwards", async () => {
  const { load, on } = await start();
  await load('sp500', CONSTITUENTS);
  const now = await on('sp500', '2026-08-31');
  expect(now.members).toHaveLength(503);
  expect(now.members).toContainEqual({ ticker: 'AOS', from: '2017-07-26', to: ALL_TIME.to });
  expect((await on('sp500', '2019-06-03')).warnings).toEqual([
    expect.stringContaining('only from 2026-08-31'),
  ]);

  expect(await load('sp500', CHANGES)).toContainEqual(expect.stringContaining('2025-11-12 to 2026-08-30'));
  const past = await on('sp500', '2019-06-03');
  expect(past.tickers).toEqual(expect.arrayContaining(['FB', 'TWTR', 'SIVB']));
  expect(past.tickers).not.toContain('META');
  expect(past.warnings).toEqual([expect.stringContaining('do not reach a snapshot')]);
});

test.each([
  ['nasdaqlisted.txt', 3694, ['AAPL', 'AACQU', 'AACQW', 'TRUE'], 'ZVZZT'],
  [
    'otherlisted.txt',
    5419,
    ['BRK.B', 'ABRpA', 'CEQPp', 'ACND.U', 'ACND.WS', 'TDW.WS.A', 'BMYr', 'FTVw'],
    'ATEST',
  ],
])('%s is a snapshot of its creation day', async (file, size, some, testIssue) => {
  const { load, on } = await start();
  expect((await load('listed', file))[0]).toMatch(/on 2020-09-25\.$/);
  const { tickers } = await on('listed', '2020-09-25');
  expect(tickers).toHaveLength(size);
  expect(tickers).toEqual(expect.arrayContaining(some));
  expect(tickers).not.toContain(testIssue);
});
