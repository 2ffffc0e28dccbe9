import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addDays } from '../../src/market/dates.js';
import {
  canonicalContract,
  formatContract,
  guessUnderlying,
  keyOf,
  multiplierFor,
  parseContract,
  underlyingTicker,
} from '../../src/market/option-contract.js';

const contracts = fc.record({
  root: fc.constantFrom('A', 'AAPL7', 'XYZ1', 'SPXW', '2SPY'),
  expiration: fc.nat(36_000).map((days) => addDays('2000-01-01', days)),
  type: fc.constantFrom('call', 'put'),
  strike: fc.nat(99_999_999).map((thousandths) => thousandths / 1000),
});

test('a symbol is read from the right, and keys sort as symbols do', () => {
  fc.assert(
    fc.property(contracts, contracts, (one, other) => {
      const [a, b] = [formatContract(one), formatContract({ ...other, root: one.root })];
      expect(parseContract(a)).toEqual(one);
      expect(keyOf(a) < keyOf(b)).toBe(a < b);
    }),
    { seed: 1 },
  );
});

test.each(['O:AAPL230616C00150000', 'aapl230616c00150000', ' AAPL  230616C00150000 '])(
  '%j is one contract',
  (typed) => expect(canonicalContract(typed)).toBe('O:AAPL230616C00150000'),
);

test.each(['O:AAPL', 'O:230616C00150000', 'O:AAPL230231C00150000', 'O:AAPL230616X00150000', 'AAPL'])(
  '%j is none',
  (typed) => expect(parseContract(typed)).toBeUndefined(),
);

test('a root suggests its underlying', () => {
  expect(['AAPL', 'AAPL7', 'XYZ1', 'SPXW', 'BRKB', '2SPY'].map(guessUnderlying).join()).toBe(
    'AAPL,AAPL,XYZ,^SPX,BRK.B,SPY',
  );
  expect(new Set(['spx', 'I:SPX', '^SPX', '^GSPC'].map(underlyingTicker))).toEqual(new Set(['^SPX']));
});

test('the shares of an adjusted contract are not taken for its multiplier', () => {
  expect([multiplierFor('AAPL', 100), multiplierFor('AAPL7', 10), multiplierFor('XYZ1', 10)]).toEqual([
    100,
    10,
    null,
  ]);
});
