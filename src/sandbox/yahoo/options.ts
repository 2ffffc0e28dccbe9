import { HOUR_MS, type IsoDate } from '../../market/dates.js';
import type { Request } from '../api.js';
import { round } from '../market/numbers.js';
import type { Chain } from '../market/option-chain.js';
import { bareSymbol, type Contract } from '../market/option-contract.js';
import { exchangeOn, type Security } from '../market/security.js';
import { US } from '../market/venue.js';
import { integerParam } from '../params.js';
import { lookUp } from './look-up.js';
import { EXCHANGES, INSTRUMENT_TYPES } from './meta.js';
import { latestQuote } from './rows.js';
import { requireCrumb } from './session.js';
import { seconds } from './units.js';

type MarketState = 'PRE' | 'REGULAR' | 'POST' | 'CLOSED';

/** What Yahoo's solver ends on when it has no price to work from. */
const NO_VOLATILITY = 0.000010000000000000003;

const stampOf = (expiration: IsoDate): number => seconds(Date.parse(expiration));

/** One expiry, the nearest unless `date` names another, and a list of them all. */
export function options(request: Request): unknown {
  requireCrumb(request);
  const { market, captures, url, now, today, empty } = request;
  const symbol = (captures[0] ?? '').toUpperCase();
  const index = symbol.startsWith('^') ? market.options.underlying(symbol.slice(1), today) : undefined;
  const security = index?.isIndex ? index.security : lookUp(request);
  if (!security) return { optionChain: { result: [], error: null } };

  const ticker = security.spans.findLast(({ from }) => from <= today)?.ticker ?? '';
  const chain = empty ? undefined : market.chain(ticker, now);
  const expirationDates = [...new Set(chain?.contracts.map(({ expiration }) => stampOf(expiration)))].sort(
    (a, b) => a - b,
  );
  const expirationDate = integerParam(url.searchParams, 'date', 0, 1e11) ?? expirationDates[0];
  const contracts = (chain?.contracts ?? [])
    .filter(({ expiration }) => stampOf(expiration) === expirationDate)
    .sort((a, b) => a.strike - b.strike);
  const state = marketState(request);
  const side = (type: Contract['type']): object[] =>
    contracts.flatMap((contract) => (chain && contract.type === type ? toWire(chain, contract, state) : []));
  const result = {
    underlyingSymbol: symbol,
    expirationDates,
    strikes: [...new Set(contracts.map(({ strike }) => strike))],
    hasMiniOptions: false,
    quote: { ...quote(request, security), ...(index && { quoteType: 'INDEX' }), marketState: state, symbol },
    options: chain ? [{ expirationDate, hasMiniOptions: false, calls: side('call'), puts: side('put') }] : [],
  };
  return { optionChain: { result: [result], error: null } };
}

function marketState({ now, today }: Request): MarketState {
  if (!US.isSession(today)) return 'CLOSED';
  const { open, close } = US.hours(today);
  if (now < open) return 'PRE';
  if (now < close) return 'REGULAR';
  return now < close + 4 * HOUR_MS ? 'POST' : 'CLOSED';
}

/**
 * Only a contract that has traded is listed, with the volume of its last such day. From the evening until the
 * open, quotes and open interest are zeros.
 */
function toWire(chain: Chain, contract: Contract, state: MarketState): object[] {
  const { bid, ask, openInterest, impliedVolatility, latest } = chain.stateOf(contract);
  if (!latest) return [];
  const { strike, type } = contract;
  const { close, volume } = latest.day;
  const before = latest.dayBefore?.close ?? close;
  const isWiped = state === 'PRE' || state === 'CLOSED';
  const row = {
    contractSymbol: bareSymbol(contract),
    strike,
    currency: 'USD',
    lastPrice: close,
    change: round(close - before, 2),
    percentChange: round(100 * (close / before - 1), 4),
    volume: latest.day.date < chain.session && contract.key % 4 === 0 ? undefined : volume,
    openInterest,
    bid,
    ask,
    contractSize: 'REGULAR',
    expiration: stampOf(contract.expiration),
    lastTradeDate: seconds(latest.minute.time) + 31,
    impliedVolatility: impliedVolatility ?? NO_VOLATILITY,
    inTheMoney: type === 'call' ? chain.price > strike : chain.price < strike,
  };
  const zeros = { change: 0, percentChange: 0, openInterest: 0, bid: 0, ask: 0 };
  return [isWiped ? { ...row, ...zeros, impliedVolatility: NO_VOLATILITY } : row];
}

function quote(request: Request, security: Security): object {
  const { today, now } = request;
  const exchange = EXCHANGES[exchangeOn(security, today)];
  const offset = Date.parse(today) - security.venue.hours(today).midnight;
  const latest = latestQuote(request, security);
  return {
    language: 'en-US',
    region: 'US',
    quoteType: INSTRUMENT_TYPES[security.type],
    triggerable: true,
    customPriceAlertConfidence: 'HIGH',
    currency: security.currency,
    regularMarketPrice: latest?.bar.close,
    regularMarketTime: seconds(latest?.stamp ?? now),
    shortName: security.name,
    exchange: exchange.code,
    fullExchangeName: exchange.name,
    exchangeTimezoneName: security.venue.zone,
    exchangeTimezoneShortName: exchange.zones[offset / HOUR_MS] ?? 'UTC',
    gmtOffSetMilliseconds: offset,
    market: 'us_market',
    esgPopulated: false,
    sourceInterval: 15,
    exchangeDataDelayedBy: 0,
    tradeable: false,
  };
}
