import { expect, test } from 'vitest';
import { chainSettings } from '../../src/chains/input.js';
import { NyseCalendar } from '../../src/market/calendar.js';
import { placeChain, strikesAround } from '../../src/market/option-chain.js';
import { ChainRows, type GivenValues } from '../../src/providers/chain-rows.js';

test.each([
  ['opra', '2025-10-15T19:45Z', '2025-10-15T19:46Z', '2025-10-15', false],
  ['opra', '2025-10-15T19:59Z', '2025-10-15T20:01Z', '2025-10-15', true],
  ['opra', '2025-10-15T13:29Z', '2025-10-15T13:31Z', '2025-10-15', true],
  ['opra', '2025-10-15T13:35Z', '2025-10-15T13:35Z', '2025-10-15', false],
  ['delayed', '2025-10-15T13:35Z', '2025-10-15T13:35Z', '2025-10-14', true],
  ['opra', '2025-10-13T08:00Z', '2025-10-13T08:00Z', '2025-10-10', true],
  ['opra', '2025-11-28T20:45Z', '2025-11-28T20:45Z', '2025-11-28', true],
] as const)('%s from %s to %s is of %s, off-hours: %s', (feed, from, to, session, offHours) => {
  const read = { feed, askedAt: Date.parse(from), capturedAt: Date.parse(to) };
  expect(placeChain(new NyseCalendar(), read)).toEqual({ session, offHours });
});

test('a strike just on the limit is within it', () => {
  expect(strikesAround(100, 0.15)).toEqual({ least: 85, most: 115 });
  expect(strikesAround(245.55, 0.1)).toEqual({ least: 220.995, most: 270.105 });
});

function read(given: GivenValues, symbol = 'AAPL251017C00150000') {
  const found = new ChainRows(
    { ticker: 'AAPL' },
    { signal: new AbortController().signal, urgent: false },
    Date.now,
  );
  found.add(given, symbol, given);
  const { rows, unreadable } = found.reply({ feed: 'opra', underlying: undefined });
  return rows[0] ?? unreadable[0]?.reason;
}

test('a zero that stands for nothing is null, and a zero that is a fact stays', () => {
  const zeros = { bid: 0, ask: 0, bidSize: 0, last: 0, volume: 0, impliedVolatility: 0, delta: 0, gamma: 0 };
  expect(read(zeros)).toMatchObject(Object.fromEntries(Object.keys(zeros).map((field) => [field, null])));
  const facts = { bid: 0, ask: 0.01, bidSize: 0, openInterest: 0, delta: -1, gamma: 0 };
  expect(read(facts)).toMatchObject(facts);
});

test('an unusable row is set aside with its reason', () => {
  expect([read({ ask: '1.5' }), read({ volume: -1 }), read({}, 'AAPL')]).toEqual([
    'ask is not a number',
    'volume is negative',
    'no readable contract symbol',
  ]);
});

test('the variables are checked', () => {
  expect(chainSettings({})).toBeUndefined();
  expect(chainSettings({ BARKEEP_CHAINS: 'SPY, I:SPX', BARKEEP_CHAINS_MONEYNESS: '.2' })).toEqual({
    symbols: ['SPY', 'I:SPX'],
    at: '15:45',
    moneyness: 0.2,
  });
  expect(() => chainSettings({ BARKEEP_CHAINS: '*' })).toThrow('BARKEEP_CHAINS must list underlyings');
  expect(() => chainSettings({ BARKEEP_CHAINS_AT: '16:00' })).toThrow('from 09:50 to 15:55');
  expect(() => chainSettings({ BARKEEP_CHAINS_MAX_DAYS: '3mo' })).toThrow('whole number of days');
});
