import { expect, test } from 'vitest';
import { parseInput } from '../../src/base/input.js';
import { correlate } from '../../src/export/correlation.js';
import { caseless } from '../../src/export/names.js';
import { exportOptions } from '../../src/export/options.js';

test('options come out as JSON that passes again', () => {
  const options = exportOptions.parse({ format: 'csv', out: 'a', asOf: '2025-01-02', with: 'rsi,macd' });
  expect(options).toMatchObject({ asOf: '2025-01-02T23:59:59.999Z', with: ['rsi', 'macd'] });
  expect(exportOptions.parse(JSON.parse(JSON.stringify(options)))).toEqual(options);
});

test.each([
  [{ format: 'qlib', timeframe: '1m' }, 'must be 1d for Qlib'],
  [{ all: true, symbols: ['AAPL'] }, 'is the whole market'],
  [{ matrix: 'log-return', adjust: 'raw' }, 'a split would pass for a loss'],
  [{ matrix: 'close', minCoverage: 90 }, 'a share from 0 to 1'],
  [{ zscore: 20 }, 'set "matrix" too'],
  [{ kind: 'trades', adjust: 'split' }, 'trades are never adjusted'],
  [{ kind: 'chains', timeframe: '1m' }, '"timeframe" does not go with chains'],
  [{ type: 'put' }, 'is for the kinds option-bars and option-contracts'],
  [{ symbols: ['O:AAPL230616C00150000'] }, '"kind" must be option-bars'],
])('%o is refused', (options, reason) => {
  expect(() => parseInput(exportOptions, { format: 'csv', out: 'a', ...options })).toThrow(reason);
});

test('names stay apart without their case', () => {
  expect(['CpK', 'CPK', 'BRK.B', 'NA', 'DATE'].map(caseless)).toEqual([
    'C_PK',
    'CPK',
    'BRK.B',
    'NA_',
    'DATE_',
  ]);
});

test('a correlation leaves out the rows that either side lacks, and has no value without movement', () => {
  const of = (xs: number[], ys: number[]) => correlate(Float64Array.from(xs), Float64Array.from(ys));
  expect(of([1, 2, Number.NaN, 3, 9], [1, 3, 50, 2, Number.NaN])).toEqual({
    value: expect.closeTo(0.5, 12),
    rows: 3,
  });
  expect(of([1e9 + 1, 1e9 + 2, 1e9 + 3], [3, 2, 1]).value).toBeCloseTo(-1, 12);
  expect(of([0.1, 0.1, 0.1], [1, 2, 3]).value).toBeNaN();
  expect(of([1, 2], [1, 2]).value).toBeNaN();
});
