import type { ChainSummary } from '../../src/chains/contract.js';
import { type ChainQuery, readChain, requireUnderlying } from '../../src/query/chains.js';
import { type Options, startBarkeep } from '../support/barkeep.js';

/** 15:45 on a Wednesday in New York. */
export const BEFORE_THE_CLOSE = '2025-10-15T19:45:00Z';

export async function startChains(options: Options = {}) {
  const barkeep = await startBarkeep({ now: BEFORE_THE_CLOSE, ...options });
  const { db } = barkeep.app.database;
  return {
    ...barkeep,
    db,
    capture: (input?: object) => barkeep.run<ChainSummary>('optionChains', input),
    chain: async (symbol: string, query?: ChainQuery) =>
      readChain(db, await requireUnderlying(db, symbol), query),
    /** The sandbox's own chain at the time of a capture. */
    market(ticker: string, { capturedAt }: { capturedAt: Date }) {
      const chain = barkeep.sandbox.market.chain(ticker, capturedAt.getTime());
      if (!chain) throw new Error(`The sandbox has no chain of ${ticker}.`);
      return { ...chain, rows: chain.contracts.map((each) => ({ ...each, ...chain.stateOf(each) })) };
    },
  };
}

export function bySymbol<Row extends { contract: string }>(rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => (a.contract < b.contract ? -1 : 1));
}

/** The view's rows with the names and the spelling of the chain's JSON. */
export const AS_JSON = `
  contract, expiration, strike, type, bid, ask, bid_size as "bidSize", ask_size as "askSize",
  to_char(quote_time, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as "quoteTime", last,
  to_char(last_time, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as "lastTime", volume, volume_date as "volumeDate",
  open_interest as "openInterest", open_interest_date as "openInterestDate",
  implied_volatility as "impliedVolatility", delta, gamma, theta, vega, rho, multiplier,
  feed = 'indicative' as indicative, off_hours as "offHours"`;
