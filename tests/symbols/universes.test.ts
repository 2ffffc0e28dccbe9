import { describe, expect, test } from 'vitest';
import { ALL_TIME, day } from '../../src/market/ranges.js';
import type { Universe } from '../../src/store/symbols/universes.js';
import { listUniverses, removeUniverse, universeMembers } from '../../src/symbols/universe.js';
import { readUniverseFile } from '../../src/symbols/universe-file.js';
import { loadUniverse } from '../../src/symbols/universe-load.js';
import { applyChanges, applyMembers } from '../../src/symbols/universe-merge.js';
import { startBarkeep } from '../support/barkeep.js';
import { scratchFile } from '../support/scratch.js';

const read = (text: string) => readUniverseFile(scratchFile(text));
const open = (...tickers: string[]) => tickers.map((ticker) => ({ ticker, ...ALL_TIME }));

describe('reading a list', () => {
  test.each([
    'aapl\nBRK-B\nBAC$L\n',
    'AAPL, BRK/B, BACpL',
    'Watchlist\n\nAAPL\n# banks\nBRK.B\nBAC-PL\n',
    'Name;Ticker;Change\nApple, Inc.;AAPL;1,2\nBerkshire;BRK.B;-\nBank;BAC.PRL;0\nTotal;;3\n',
    'NASDAQ Symbol|Test Issue\nAAPL|N\nBRK.B|N\nZZT|Y\nBAC-L|N\n',
  ])('%j is a snapshot', async (text) => {
    expect(await read(text)).toMatchObject({ kind: 'snapshot', members: open('AAPL', 'BRK.B', 'BACpL') });
  });

  test.each([
    'ticker,start_date,end_date\nOLD,2020-02-03,2021-03-26',
    'Symbol,Added,Removed\nOLD,03/02/2020,26/03/2021',
    'Symbol,From,Thru\nOLD,"Feb 3, 2020",20210325',
  ])('%j is an interval', async (text) => {
    const members = [{ ticker: 'OLD', from: '2020-02-03', to: '2021-03-25' }];
    expect(await read(text)).toMatchObject({ kind: 'intervals', members });
  });

  test.each([
    'date,add,remove\n2021-03-26,"A,B",C',
    'Date,Ticker,Action\n3/26/2021,A,Added\n3/26/2021,B,add\n3/26/2021,C,Deleted',
  ])('%j is changes', async (text) => {
    const changes = ['A', 'B', 'C'].map((ticker) => ({ ticker, date: '2021-03-26', joins: ticker !== 'C' }));
    expect(await read(text)).toMatchObject({ kind: 'changes', changes });
  });

  test.each([
    ['ticker,date added\nA,01/02/2020', 'line 2: "01/02/2020" could be 2020-01-02 or 2020-02-01'],
    ['ticker,since\nA,25/02/2020\nB,02/25/2020', 'line 3: "02/25/2020" is not a date in this file'],
    ['ticker,start,end\nA,2021-01-01,2020-01-01', 'line 2: A ends before'],
    ['ticker,date\nA,2020-01-01\nB,2020-02-01', 'line 3: The dates under "date" differ'],
    ['AAPL\nApple Inc\nMSFT', 'line 2: "Apple Inc" is not a ticker'],
    ['ticker\nAAPL\n#N/A', 'line 3: "#N/A" is not a ticker'],
    ['AAPL,Apple\nMSFT,Microsoft', 'line 1: There are several columns'],
    ['AAPL\nMSFT.', 'line 2: "MSFT." is not a ticker'],
    ['ticker\n', 'It lists no tickers'],
  ])('%j is refused', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });
});

describe('merging', () => {
  const empty: Universe = { members: new Map(), known: [], unanchored: [] };
  const snapshot = (stored: Universe, date: string, tickers: string) =>
    applyMembers(stored, open(...tickers), day(date));
  const spells = ({ members }: Universe) =>
    [...members]
      .flatMap(([ticker, list]) => list.map(({ from, to }) => `${ticker} ${from}..${to}`))
      .map((text) => text.replace(ALL_TIME.from, '').replace(ALL_TIME.to, ''))
      .sort();

  test.each([[[0, 1, 2]], [[2, 1, 0]], [[0, 2, 1]], [[1, 2, 0, 1]]])('snapshots in the order %j', (order) => {
    const lists = ['AB', 'AC', 'ABC'];
    const merged = order.reduce((stored, n) => snapshot(stored, `202${n}-01-01`, String(lists[n])), empty);
    expect(spells(merged)).toEqual(['A ..', 'B ..2020-12-31', 'B 2022-01-01..', 'C 2021-01-01..']);
  });

  test('a second list of the same day corrects the first', () => {
    expect(spells(snapshot(snapshot(empty, '2020-01-01', 'AX'), '2020-01-01', 'AB'))).toEqual([
      'A ..',
      'B ..',
    ]);
  });

  test.each([
    ['2019-12-31', 'ABS'],
    ['2020-07-01', 'ACS'],
    ['2021-01-02', 'ABS'],
  ])('changes give the same history around a snapshot of %s', (date, tickers) => {
    const swap = (on: string, added: string, removed: string) => [
      { ticker: added, date: on, joins: true },
      { ticker: removed, date: on, joins: false },
    ];
    const changes = [
      ...swap('2021-01-01', 'B', 'C'),
      ...swap('2020-01-01', 'C', 'B'),
      ...swap('2020-05-01', 'S', 'S'),
    ];
    const covered = { from: '2020-01-01', to: '2021-01-01' };
    const merged = applyChanges(snapshot(empty, date, tickers), changes, covered);
    expect(spells(merged)).toEqual([
      'A ..',
      'B ..2019-12-31',
      'B 2021-01-01..',
      'C 2020-01-01..2020-12-31',
      'S ..',
    ]);
    expect(applyChanges(merged, changes, covered)).toEqual(merged);
  });
});

test('a universe keeps its history, and says where it has none', async () => {
  const { app, sql, fingerprint } = await startBarkeep({ worker: false });
  const { db } = app.database;
  const today = '2025-10-15';
  const load = async (text: string, options = {}) =>
    loadUniverse(app.database, 'Tech', await read(text), { today, ...options });

  await expect(load('date,add\n2025-01-02,A')).rejects.toThrow('Load a snapshot');
  await load('A\nB', { dryRun: true });
  expect(await listUniverses(db, today)).toEqual([]);

  await load('A\nB', { on: '2025-01-02' });
  const later = 'ticker,date added\nA,\nC,2025-06-02';
  expect(await load(later)).toContain('Now out on that day: B.');
  expect(await sql('select ticker, first_day, last_day from universe_members order by 1')).toEqual([
    { ticker: 'A', first_day: null, last_day: null },
    { ticker: 'B', first_day: null, last_day: '2025-10-14' },
    { ticker: 'C', first_day: '2025-06-02', last_day: null },
  ]);

  const before = await fingerprint();
  expect(await load(later)).toContain('Nothing changes in tech.');
  expect(await fingerprint()).toEqual(before);

  const warningsOn = async (date: string) => (await universeMembers(db, 'tech', day(date))).warnings;
  expect(await warningsOn('2024-01-02')).toEqual([expect.stringContaining('known only from 2025-01-02')]);
  expect(await warningsOn('2025-05-01')).toEqual([expect.stringContaining('2025-01-03 to 2025-10-14')]);
  expect(await warningsOn(today)).toEqual([]);

  await expect(universeMembers(db, 'teck', ALL_TIME)).rejects.toThrow('The universes are tech.');
  await removeUniverse(db, 'tech');
  expect(await sql('select from universe_members')).toEqual([]);
});
