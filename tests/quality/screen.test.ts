import { expect, test } from 'vitest';
import { parseActionValue } from '../../src/quality/fixes.js';
import { gradeOf } from '../../src/quality/report.js';
import { reasonsToDrop } from '../../src/quality/screen.js';

const card = {
  id: 1,
  symbol: 'A',
  grade: 'B',
  bars: 1500,
  firstBar: null,
  lastBar: null,
  coverage: 0.98999,
  longestGap: 4,
  critical: 0,
  warnings: 0,
  checked: true,
} as const;
const none = { allow: new Set<number>(), block: new Set<number>() };

test.each([
  [{}, 'A'],
  [{ warnings: 2 }, 'B'],
  [{ warnings: 3 }, 'C'],
  [{ coverage: 0.94 }, 'C'],
  [{ critical: 1 }, 'D'],
  [{ critical: 2 }, 'F'],
  [{ bars: 0 }, 'F'],
])('%j earns %s', (change, grade) => {
  expect(gradeOf({ ...card, ...change }, 0.05)).toBe(grade);
});

test('a dropped symbol gets every reason; the block list beats the allow list, which beats the rest', () => {
  const strict = {
    ...none,
    minGrade: 'A',
    minHistory: 2000,
    maxGap: 3,
    minCoverage: 0.99,
    exchange: ['nyse'],
    currency: ['gbp'],
  } as const;
  const facts = { exchange: 'XLON', currency: 'GBp' };
  expect(reasonsToDrop(card, facts, strict)).toEqual([
    'grade B is below A',
    'has 1,500 bars, fewer than 2000',
    'has a gap of 4 sessions, more than 3',
    'covers 98.99% of its sessions, less than 99%',
    'trades on XLON',
    'is quoted in GBp',
  ]);
  expect(
    reasonsToDrop(card, facts, { ...none, minGrade: 'B', maxGap: 4, exchange: ['LSE'], currency: ['GBp'] }),
  ).toEqual([]);
  expect(reasonsToDrop(card, facts, { ...strict, allow: new Set([1]) })).toEqual([]);
  expect(reasonsToDrop(card, facts, { allow: new Set([1]), block: new Set([1]) })).toEqual([
    'on the block list',
  ]);
});

test('a correction is a ratio, an amount, none or reset', () => {
  expect(['4:1', '1:10', 'none', 'reset'].map((text) => parseActionValue('split', text))).toEqual([
    4,
    0.1,
    1,
    undefined,
  ]);
  expect(['.25', 'none'].map((text) => parseActionValue('dividend', text))).toEqual([0.25, 0]);
  for (const text of ['4:0', '0', '-1', '1,5'])
    expect(() => parseActionValue('split', text)).toThrow('such as 4:1');
});
