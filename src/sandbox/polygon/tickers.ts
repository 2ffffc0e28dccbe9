import { earlier } from '../../market/dates.js';
import { includes } from '../../market/ranges.js';
import type { Request } from '../api.js';
import type { Listing, Security } from '../market/security.js';
import { choiceParam, dateParam } from '../params.js';
import { listPage, paramsOf } from './envelope.js';
import { selectListings } from './filters.js';

/** The tickers in use on a date or, with `active=false`, those delisted or renamed away by then. */
export function tickers(request: Request): unknown {
  const params = paramsOf(request);
  const date = earlier(dateParam(params, 'date') ?? request.today, request.today);
  const active = choiceParam(params, 'active', ['true', 'false']) === 'true';
  const matches = (name: string, value: string): boolean => (params.get(name) || value) === value;
  const isGivenUp = ({ ticker, to, security }: Listing): boolean =>
    to < date && request.market.holder(ticker, date) !== security;

  const found = selectListings(request.market, params)
    .filter((listing) => (active ? includes([listing], date) : isGivenUp(listing)))
    .filter(
      ({ security }) =>
        matches('market', 'stocks') &&
        matches('type', security.type) &&
        matches('exchange', security.exchange),
    );
  if (choiceParam(params, 'order', ['asc', 'desc']) === 'desc') found.reverse();

  const page = listPage(request, found, 1000, ({ ticker, to, security }) => ({
    ...describe(ticker, security, active),
    last_updated_utc: `${earlier(to, date)}T00:00:00Z`,
    delisted_utc: active ? undefined : `${to}T00:00:00Z`,
  }));
  return { ...page, count: page.results.length };
}

export function describe(ticker: string, security: Security, active: boolean): object {
  return {
    ticker,
    name: security.name,
    market: 'stocks',
    locale: 'us',
    primary_exchange: security.exchange,
    type: security.type,
    active,
    currency_name: security.currency.toLowerCase(),
    cik: security.cik ?? undefined,
    composite_figi: security.figi ?? undefined,
  };
}
