import type { Request } from '../api.js';
import type { Security } from '../market/security.js';
import { US } from '../market/venue.js';

/** Only today's tickers are known, in Yahoo's spelling: `BRK-B`, `BAC-PL`. */
export function lookUp({ captures, market, today }: Request): Security | undefined {
  const symbol = (captures[0] ?? '').toUpperCase();
  const foreign = market.holder(symbol, today);
  if (foreign && foreign.venue !== US) return foreign;
  const ticker = symbol.replace(/-P(?=[A-Z]?$)/, 'p').replace('-', '.');
  const security = symbol.includes('.') ? undefined : market.holder(ticker, today);
  return security?.venue === US ? security : undefined;
}
