import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addDays } from '../../src/market/dates.js';
import { type DateRanges, includes, intersect, subtract, union } from '../../src/market/ranges.js';
import { formatMultirange, parseMultirange } from '../../src/store/multirange.js';

const DAYS = Array.from({ length: 40 }, (_, offset) => addDays('2024-02-10', offset));
const ranges = fc.array(fc.record({ from: fc.constantFrom(...DAYS), to: fc.constantFrom(...DAYS) }), {
  maxLength: 5,
});

function expectDays(actual: DateRanges, isIn: (date: string) => boolean) {
  expect(DAYS.filter((date) => includes(actual, date))).toEqual(DAYS.filter(isIn));
  expect(union(actual)).toEqual(actual);
}

test('range arithmetic agrees with sets of days, and leaves ranges in their one normal form', () => {
  fc.assert(
    fc.property(ranges, ranges, (a, b) => {
      expectDays(union(a, b), (date) => includes(a, date) || includes(b, date));
      expectDays(subtract(union(a), union(b)), (date) => includes(a, date) && !includes(b, date));
      expectDays(intersect(union(a), union(b)), (date) => includes(a, date) && includes(b, date));
    }),
    { seed: 1 },
  );
});

test('ranges go to Postgres with both ends included, and come back from its half-open form', () => {
  const two = [
    { from: '2024-02-01', to: '2024-02-29' },
    { from: '2024-12-31', to: '2024-12-31' },
  ];
  expect(formatMultirange(two)).toBe('{[2024-02-01,2024-02-29],[2024-12-31,2024-12-31]}');
  expect(parseMultirange('{[2024-02-01,2024-03-01),[2024-12-31,2025-01-01)}')).toEqual(two);
  expect(parseMultirange('{}')).toEqual([]);
});
