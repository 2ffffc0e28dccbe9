import type { IsoDate } from '../../market/dates.js';
import { digest, Refusal, type Request } from '../api.js';
import { type Announced, announcedDividends, announcedSplits } from '../market/announcements.js';
import { compareText } from '../market/market.js';
import { round } from '../market/numbers.js';
import { splitFactor } from '../market/security.js';
import { listPage, paramsOf } from './envelope.js';
import { selectDates, selectListings } from './filters.js';

const MAX_LIMIT = 5000;

type Action = Announced<{ readonly exDate: IsoDate }>;

export function splits(request: Request): unknown {
  const params = paramsOf(request);
  const range = selectDates(params, 'execution_date');
  const found = announcedSplits(selectListings(request.market, params), range, request.today);
  found.sort(ordering(params.get('sort') ?? 'execution_date.desc', 'execution_date'));
  return listPage(request, found, MAX_LIMIT, ({ listing, exDate, from, to }) => ({
    id: `E${digest('split', listing.security.id, exDate)}`,
    ticker: listing.ticker,
    execution_date: exDate,
    split_from: from,
    split_to: to,
    adjustment_type: to > from ? 'forward_split' : 'reverse_split',
    historical_adjustment_factor: round(from / to / splitFactor(listing.security, exDate, request.today), 6),
  }));
}

export function dividends(request: Request): unknown {
  const { market, today } = request;
  const params = paramsOf(request);
  const range = selectDates(params, 'ex_dividend_date');
  const found = announcedDividends(market, selectListings(market, params), range, today);
  found.sort(ordering(params.get('sort') ?? 'ticker.asc', 'ex_dividend_date'));
  return listPage(request, found, MAX_LIMIT, ({ listing, exDate, amount, special, declaredOn, payDate }) => ({
    id: `E${digest('dividend', listing.security.id, exDate, special)}`,
    ticker: listing.ticker,
    cash_amount: amount,
    split_adjusted_cash_amount: round(amount / splitFactor(listing.security, exDate, today), 6),
    currency: listing.security.currency,
    declaration_date: declaredOn,
    ex_dividend_date: exDate,
    record_date: exDate,
    pay_date: payDate,
    frequency: special ? 0 : 4,
    distribution_type: special ? 'special' : 'recurring',
  }));
}

/** `sort` is a list such as `ticker.asc,execution_date.desc`. */
function ordering(sort: string, dateField: string): (a: Action, b: Action) => number {
  const terms = sort.split(',').map((term) => {
    const [field, direction = 'asc'] = term.split('.');
    if ((field !== 'ticker' && field !== dateField) || (direction !== 'asc' && direction !== 'desc')) {
      throw new Refusal(400, `invalid sort: ${term}`);
    }
    return { byTicker: field === 'ticker', sign: direction === 'asc' ? 1 : -1 };
  });
  return (a, b) => {
    for (const { byTicker, sign } of terms) {
      const order = byTicker
        ? compareText(a.listing.ticker, b.listing.ticker)
        : compareText(a.exDate, b.exDate);
      if (order !== 0) return sign * order;
    }
    return 0;
  };
}
