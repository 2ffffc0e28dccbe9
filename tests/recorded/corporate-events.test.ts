import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { importFiles, importOptions } from '../../src/import/index.js';
import { expectAgreement } from '../adjustments/agreement.js';
import { type Barkeep, startBarkeep } from '../support/barkeep.js';
import { dataPath } from './data.js';
import { cellsOf, readLean } from './lean.js';
import { loadAsPolygon, loadAsYahoo, readRows } from './quality-support.js';

const IBM = 'files/alphavantage-daily-adjusted-IBM.csv';
const SPIN_OFF = '2021-11-04';

/** Kyndryl's spin-off is in the file as a split of 1.046. */
async function expectIbmToAgree(barkeep: Barkeep) {
  const [header = [], ...lines] = cellsOf(readFileSync(dataPath(IBM), 'utf8'));
  const theirs = lines.reverse().map((cells) => Number(cells[header.indexOf('adjusted_close')]));
  const { bars, warnings } = await barkeep.read('IBM', { adjust: 'all' });
  expect(bars).toHaveLength(theirs.length);
  expect(Math.max(...bars.map(({ close }, at) => Math.abs(close / Number(theirs[at]) - 1)))).toBeLessThan(
    0.0005,
  );
  expect(bars.map(({ volume }) => volume)).toEqual(readRows(IBM).map(({ volume }) => volume));
  expect(warnings).toEqual([]);
}

test("IBM's spin-off agrees with Alpha Vantage's adjusted close, as Yahoo would tell it", async () => {
  const scaled = readRows(IBM).map((row) => {
    const ratio = row.date < SPIN_OFF ? 1.046 : 1;
    const prices = (['open', 'high', 'low', 'close'] as const).map((name) => [
      name,
      Number(row[name]) / ratio,
    ]);
    const split = row.date === SPIN_OFF ? 1.046 : null;
    return { ...row, ...Object.fromEntries(prices), volume: Math.round(Number(row.volume) * ratio), split };
  });
  await expectIbmToAgree(await loadAsYahoo({ IBM: scaled }));
});

test('and from the file itself', async () => {
  const barkeep = await startBarkeep({ worker: false });
  await importFiles(barkeep.app, [dataPath(IBM)], importOptions.parse({}), new AbortController().signal);
  await expectIbmToAgree(barkeep);
  await expectAgreement(barkeep, 'IBM');
});

test("23 years of real splits and dividends all stand against the prices, and give Lean's factors", async () => {
  const names = ['aapl', 'aig', 'ibm', 'spy'];
  const files = Object.fromEntries(names.map((name) => [name.toUpperCase(), readLean(name)]));
  const barkeep = await loadAsPolygon(files);
  for (const [symbol, rows] of Object.entries(files)) {
    const factors = cellsOf(
      readFileSync(dataPath(`truth/lean/factor_files/${symbol.toLowerCase()}.csv`), 'utf8'),
    );
    const factorOn = (date: string) => {
      const [, price, shares] = factors.find(([last = '']) => last >= date.replaceAll('-', '')) ?? [];
      return Number(price) * Number(shares);
    };
    const { bars, warnings } = await barkeep.read(symbol, { adjust: 'all' });
    const ratios = rows.map(
      ({ date, close }, at) => Number(bars[at]?.close) / (Number(close) * factorOn(date)),
    );
    expect(Math.max(...ratios) / Math.min(...ratios) - 1, symbol).toBeLessThan(0.001);
    expect(warnings.filter((text) => !/jumps on|falls overnight/.test(text))).toEqual([]);
    await expectAgreement(barkeep, symbol);
  }
});
