import { day } from '../../../src/market/ranges.js';
import { TickBuffer } from '../../../src/market/tick-buffer.js';
import { IEX_SOURCE } from '../../../src/providers/alpaca/feeds.js';
import type { Provider } from '../../../src/providers/provider.js';
import type { TickSink } from '../../../src/providers/tick-source.js';
import type { Market } from '../../../src/sandbox/index.js';
import { call, query } from '../../providers/harness.js';

export async function askForTicks({ name, ticks }: Required<Provider>, session: string): Promise<void> {
  const minutes = { since: Date.parse(`${session}T19:50Z`), until: Date.parse(`${session}T20:00Z`) };
  for (const kind of ['trades', 'quotes'] as const) {
    const nowhere: TickSink = {
      bufferFor: () => new TickBuffer(kind, session),
      reject() {},
      pause() {},
      clear() {},
    };
    await ticks.read({ kind, ticker: 'FRAC', range: day(session) }, nowhere, call());
    const source = name === 'alpaca' ? IEX_SOURCE : undefined;
    await ticks.read({ kind, ticker: 'BRK.B', range: day(session), minutes, source }, nowhere, call());
  }
}

/** Of an index, and of a stock whose older contracts deliver a spin-off's shares too. */
export async function askForOptions(
  { options, chains }: Required<Provider>,
  market: Market,
  session: string,
): Promise<void> {
  const expirations = { from: '2025-10-01', to: '2026-01-31' };
  const symbols = market.options.listed('WHOLE', session).map(({ symbol }) => symbol);
  options.reach(session);
  options.barRequests('1d', 1, 1);
  for (const symbol of [symbols.at(-1), 'O:NOPE251017C00010000']) await options.contract(symbol, call());
  for (const timeframe of ['1d', '1m'] as const) {
    const tickers = symbols.slice(0, options.contractsPerQuery);
    await options.bars(query(tickers, { from: '2025-10-01', to: session }, timeframe), call());
  }
  for (const ticker of ['WHOLE', '^SPX']) {
    options.carries(ticker);
    chains.carries(ticker);
    chains.requests({ contracts: 1, expiries: 1 }, {});
    await options.contracts({ underlying: ticker, expirations, asOf: session }, call());
    await chains.chain({ ticker }, call());
    await chains.chain({ ticker, lastExpiry: expirations.to, moneyness: 0.1 }, call());
  }
}
