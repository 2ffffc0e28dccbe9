import { earlier } from '../../market/dates.js';
import { includes } from '../../market/ranges.js';
import { Refusal, type Request } from '../api.js';
import { exact } from '../json.js';
import { round } from '../market/numbers.js';
import type { Chain, ContractState } from '../market/option-chain.js';
import type { Contract } from '../market/option-contract.js';
import { compareText } from '../market/text.js';
import { nanos } from '../market/tick.js';
import { US } from '../market/venue.js';
import { named, strikeFilter } from '../option-filters.js';
import { choiceParam, dateParam } from '../params.js';
import type { Plans } from '../plans.js';
import { listPage, paramsOf, requestId } from './envelope.js';
import { selectDates } from './filters.js';

const DEFAULT_LIMIT = 10;
const ORDERS: Record<string, (a: Contract, b: Contract) => number> = {
  ticker: () => 0,
  expiration_date: (a, b) => compareText(a.expiration, b.expiration),
  strike_price: (a, b) => a.strike - b.strike,
};

/** The live contracts or the expired ones, never both. One that a split has replaced counts as expired. */
export function contracts(request: Request): unknown {
  const { market, plans, today } = request;
  plans.require('polygon', 'options');
  const params = paramsOf(request);
  const ticker = params.get('underlying_ticker');
  if (!ticker) throw new Refusal(400, 'The sandbox lists the contracts of one underlying_ticker at a time');
  const asOf = dateParam(params, 'as_of') ?? today;
  const isExpired = choiceParam(params, 'expired', ['false', 'true']) === 'true';
  const found = market.options
    .contracts(ticker, selectDates(params, 'expiration_date'), earlier(asOf, today))
    .filter(({ life }) => life.to < asOf === isExpired);
  return listPage(request, selected(found, params), 1000, reference, DEFAULT_LIMIT);
}

export function contract({ market, plans, captures, today }: Request): unknown {
  plans.require('polygon', 'options');
  const found = market.options.contract(captures[0] ?? '');
  if (!found || found.life.from > today) throw new Refusal(404, 'Option Ticker not found.');
  return { results: reference(found), status: 'OK', request_id: requestId() };
}

/** An index is `I:SPX` here, and `SPX` in the list of contracts. */
export function snapshots(request: Request): unknown {
  const { market, plans, captures, now } = request;
  plans.require('polygon', 'options', 'snapshots');
  const chain = market.chain((captures[0] ?? '').replace(/^I:/, ''), now);
  if (!chain) return { results: [], status: 'OK', request_id: requestId() };
  const found = selected(chain.contracts, paramsOf(request));
  return listPage(request, found, 250, (each) => snapshot(chain, each, plans), DEFAULT_LIMIT);
}

function selected(all: readonly Contract[], params: URLSearchParams): Contract[] {
  const expirations = [selectDates(params, 'expiration_date')];
  const found = all
    .filter(strikeFilter(params, '.'))
    .filter(
      ({ type, expiration }) => named(params, 'contract_type', type) && includes(expirations, expiration),
    )
    .sort(ORDERS[choiceParam(params, 'sort', Object.keys(ORDERS))]);
  return choiceParam(params, 'order', ['asc', 'desc']) === 'asc' ? found : found.reverse();
}

function details({ type, underlying, expiration, shares, strike, symbol }: Contract): object {
  return {
    contract_type: type,
    exercise_style: underlying.isIndex ? 'european' : 'american',
    expiration_date: expiration,
    shares_per_contract: shares,
    strike_price: strike,
    ticker: symbol,
  };
}

function reference(contract: Contract): object {
  const { extras, type, underlying } = contract;
  const others = extras.map(({ ticker, shares }) => ({ amount: shares, type: 'equity', underlying: ticker }));
  return {
    ...(others.length > 0 && { additional_underlyings: others }),
    cfi: `O${type === 'call' ? 'C' : 'P'}${underlying.isIndex ? 'EICS' : 'ASPS'}`,
    ...details(contract),
    primary_exchange: underlying.isIndex ? 'XCBO' : 'BATO',
    underlying_ticker: underlying.ticker,
  };
}

/** The last quote and the last trade come only with a plan that has quotes and trades. */
function snapshot(chain: Chain, contract: Contract, plans: Plans): object {
  const { bid, ask, bidSize, askSize, openInterest, impliedVolatility, greeks, latest } =
    chain.stateOf(contract);
  const { ticker, isIndex } = chain.underlying;
  const midpoint = round((bid + ask) / 2, 3);
  const breakEven = round(contract.strike + (contract.type === 'call' ? midpoint : -midpoint), 3);
  const current = { last_updated: exact(nanos(chain.quotedAt)), timeframe: 'REAL-TIME' };
  return {
    break_even_price: breakEven,
    day: latest ? lastDay(latest) : {},
    details: details(contract),
    greeks: greeks ? { ...greeks, rho: undefined } : {},
    implied_volatility: impliedVolatility ?? undefined,
    ...(plans.includes('polygon', 'quotes') && {
      last_quote: { ask, ask_size: askSize, bid, bid_size: bidSize, midpoint, ...current },
    }),
    ...(latest && plans.includes('polygon', 'trades') && { last_trade: lastTrade(latest) }),
    open_interest: openInterest,
    underlying_asset: {
      change_to_break_even: round(breakEven - chain.price, 3),
      ...(isIndex ? { value: chain.price, ticker: `I:${ticker}` } : { price: chain.price, ticker }),
      ...current,
    },
  };
}

type Latest = NonNullable<ContractState['latest']>;

/** Not today's, if it has not traded today. Only `last_updated` tells. */
function lastDay({ day, dayBefore }: Latest): object {
  const { open, high, low, close, volume, vwap } = day;
  const before = dayBefore?.close ?? close;
  return {
    change: round(close - before, 2),
    change_percent: round(100 * (close / before - 1), 3),
    close,
    high,
    last_updated: exact(nanos(US.hours(day.date).midnight)),
    low,
    open,
    previous_close: before,
    volume,
    vwap,
  };
}

function lastTrade({ minute }: Latest): object {
  return {
    conditions: [209],
    exchange: 309,
    price: minute.close,
    sip_timestamp: exact(nanos(minute.time) + 31_415_926_535n),
    size: 1,
    timeframe: 'REAL-TIME',
  };
}
