import { expect, test } from 'vitest';
import { calendarOf, canonicalTicker } from '../../src/market/ticker.js';

test.each([
  [' aapl ', 'AAPL', 'XNYS'],
  ['Aapl', 'AAPL', 'XNYS'],
  ['BRK-B', 'BRK.B', 'XNYS'],
  ['brk/b', 'BRK.B', 'XNYS'],
  ['MKC-V', 'MKC.V', 'XNYS'],
  ['CpK', 'CpK', 'XNYS'],
  ['cpk', 'CPK', 'XNYS'],
  ['BAC-PL', 'BACpL', 'XNYS'],
  ['BAC.PRL', 'BACpL', 'XNYS'],
  ['SPAQ-WT', 'SPAQ.WS', 'XNYS'],
  ['ocdo.l', 'OCDO.L', 'ANY'],
  ['BT-A.L', 'BT-A.L', 'ANY'],
  ['7203.T', '7203.T', 'ANY'],
  ['btc-usd', 'BTC-USD', 'ANY'],
  ['EURUSD=X', 'EURUSD=X', 'ANY'],
  ['^gspc', '^GSPC', 'ANY'],
])('%s means %s, on the calendar %s', (typed, ticker, calendar) => {
  expect(canonicalTicker(typed)).toBe(ticker);
  expect(calendarOf(ticker)).toBe(calendar);
});

test.each(['', 'A B', '../etc', 'A/../B', 'A?b=1', '=cmd()', 'A\0', 'Ä', 'A'.repeat(25)])(
  '%j is no ticker',
  (typed) => {
    expect(canonicalTicker(typed)).toBeUndefined();
  },
);
