import { expect, test } from 'vitest';
import { fromAlpaca, toAlpaca } from '../../src/providers/alpaca/spelling.js';
import { toYahoo } from '../../src/providers/yahoo/spelling.js';

test.each([
  ['AAPL', 'AAPL', 'AAPL'],
  ['BRK.B', 'BRK.B', 'BRK-B'],
  ['MKC.V', 'MKC.V', 'MKC-V'],
  ['BACpL', 'BAC.PRL', 'BAC-PL'],
  ['TYp', 'TY.PR', 'TY-P'],
  ['SPAQ.WS', 'SPAQ.WS', 'SPAQ-WT'],
  ['GM.WS.B', 'GM.WS.B', 'GM-WTB'],
  ['LGC.U', 'LGC.U', 'LGC-UN'],
  ['LTNr', 'LTN.RT', 'LTN-RT'],
  ['WFw', 'WF.WI', 'WF-WI'],
  ['CpL.CL', 'C.PRL.CL', undefined],
])('%s is %s at Alpaca and %s at Yahoo', (ticker, alpaca, yahoo) => {
  expect([toAlpaca(ticker), fromAlpaca(alpaca), toYahoo(ticker)]).toEqual([alpaca, ticker, yahoo]);
});

test('Yahoo keeps foreign tickers as they are, and takes none that could change the path', () => {
  const foreign = ['OCDO.L', 'BTC-USD', 'EURUSD=X', '^GSPC', 'M&M.NS', '0P000071W8.TO'];
  expect(foreign.map(toYahoo)).toEqual(foreign);
  expect(['../x', 'A?B', 'A/B/C', ''].map(toYahoo)).toEqual([undefined, undefined, undefined, undefined]);
});
