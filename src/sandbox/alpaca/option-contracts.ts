import { addDays, earlier, type IsoDate, weekday } from '../../market/dates.js';
import { ALL_TIME, type DateRange, day, includes } from '../../market/ranges.js';
import { Refusal, type Request } from '../api.js';
import { bareSymbol, type Contract, PREFIX } from '../market/option-contract.js';
import { US } from '../market/venue.js';
import { named, strikeFilter } from '../option-filters.js';
import { choiceParam, dateParam, decodeToken, encodeToken, integerParam, listParam } from '../params.js';
import { uuid } from './symbols.js';

export const OPTIONS_START = '2024-02-01';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** Without an upper bound on the expiration, the list stops at the coming weekend. */
export function optionContracts(request: Request): unknown {
  const { url, market, today, empty } = request;
  const params = url.searchParams;
  const tickers = listParam(params, 'underlying_symbols');
  if (!tickers) throw new Refusal(400, 'The sandbox lists the contracts of underlying_symbols only');
  const isActive = choiceParam(params, 'status', ['active', 'inactive']) === 'active';
  const expirations = expirationsOf(params, addDays(today, 6 - weekday(today)));
  const found = (empty ? [] : tickers.sort())
    .flatMap((ticker) => market.options.contracts(ticker, expirations, today))
    .filter(({ life }) => life.to >= OPTIONS_START && life.to >= today === isActive)
    .filter((contract) => named(params, 'style', styleOf(contract)));
  const { rows, token } = pageOfContracts(request, found, expirations, 10_000);
  const withDeliverables = params.get('show_deliverables') === 'true';
  return {
    option_contracts: rows.map((contract) => toWire(request, contract, withDeliverables)),
    next_page_token: token,
  };
}

export function optionContract(request: Request): unknown {
  const [symbol] = request.captures;
  const contract = request.market.options.contract(PREFIX + symbol);
  if (!contract || contract.life.from > request.today || contract.life.to < OPTIONS_START) {
    const message = `option contract ${symbol} not found`;
    throw new Refusal(404, message, { code: 40410000, message });
  }
  return toWire(request, contract, true);
}

export function expirationsOf(params: URLSearchParams, latest: IsoDate = ALL_TIME.to): DateRange {
  const [on, from, to] = ['', '_gte', '_lte'].map((op) => dateParam(params, `expiration_date${op}`));
  return on ? day(on) : { from: from ?? ALL_TIME.from, to: to ?? latest };
}

/** One page of those that pass the filters which contracts and snapshots share. */
export function pageOfContracts(
  { url, pageSize }: Request,
  all: readonly Contract[],
  expirations: DateRange,
  maxLimit: number,
): { rows: Contract[]; token: string | null } {
  const params = url.searchParams;
  const found = all
    .filter(strikeFilter(params, '_'))
    .filter(({ expiration }) => includes([expirations], expiration))
    .filter(({ type, root }) => named(params, 'type', type) && named(params, 'root_symbol', root));
  const start = integerParam(decodeToken(params, 'page_token'), 'offset', 0, Number.MAX_SAFE_INTEGER) ?? 0;
  const end = start + Math.min(integerParam(params, 'limit', 1, maxLimit) ?? 100, pageSize);
  return {
    rows: found.slice(start, end),
    token: end < found.length ? encodeToken({ offset: String(end) }) : null,
  };
}

function styleOf({ underlying }: Contract): string {
  return underlying.isIndex ? 'european' : 'american';
}

/** Numbers are strings. Open interest and the close are null until the contract has traded. */
function toWire({ market, today }: Request, contract: Contract, withDeliverables: boolean): object {
  const { underlying, expiration, strike, type, life } = contract;
  const eve = US.dateOf(US.numberOf(today) - 1);
  const traded = market.options.sessions(contract, { from: life.from, to: eve }).at(-1);
  const [bar] = traded ? market.options.bars(contract, day(traded)) : [];
  const counted = earlier(eve, life.to);
  const [year, month, dayOfMonth] = expiration.split('-');
  return {
    id: uuid('contract', contract.symbol),
    symbol: bareSymbol(contract),
    name: `${underlying.ticker} ${MONTHS[Number(month) - 1]} ${dayOfMonth} ${year} ${strike} ${type === 'call' ? 'Call' : 'Put'}`,
    status: life.to >= today ? 'active' : 'inactive',
    tradable: life.to >= today,
    expiration_date: expiration,
    root_symbol: contract.root,
    underlying_symbol: underlying.ticker,
    underlying_asset_id: uuid('asset', underlying.security.id),
    type,
    style: styleOf(contract),
    strike_price: String(strike),
    multiplier: String(contract.multiplier),
    size: String(contract.shares),
    open_interest: bar ? String(market.options.openInterest(contract, counted)) : null,
    open_interest_date: bar ? counted : null,
    close_price: bar ? String(bar.close) : null,
    close_price_date: bar?.date ?? null,
    ...(withDeliverables && !underlying.isIndex && { deliverables: deliverables(contract) }),
  };
}

function deliverables({ underlying, shares, extras }: Contract): object[] {
  const parts = [{ ticker: underlying.ticker, shares }, ...extras];
  return parts.map((part) => ({
    type: 'equity',
    symbol: part.ticker,
    amount: String(part.shares),
    allocation_percentage: String(100 / parts.length),
    settlement_type: 'T+1',
    settlement_method: 'CCC',
    delayed_settlement: false,
  }));
}
