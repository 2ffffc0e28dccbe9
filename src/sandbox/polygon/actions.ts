import type { IsoDate } from '../../market/dates.js';
import { digest, Refusal, type Request } from '../api.js';
import { type Announced, announcedDividends, announcedSplits } from '../market/announcements.js';
import { round } from '../market/numbers.js';
import { type Listing, type Payout, splitFactor } from '../market/security.js';
import { compareText } from '../market/text.js';
import { listPage, paramsOf } from './envelope.js';
import { selectDates, selectListings, tickerFilter } from './filters.js';

const MAX_LIMIT = 5000;

/** The spec has no type for a capital gain. Its two terms are rows of their own, as in the older endpoint. */
const DISTRIBUTION_TYPES: Record<Payout['kind'], string> = {
  regular: 'recurring',
  special: 'special',
  'long-term gain': 'irregular',
  'short-term gain': 'irregular',
};

type Action = Announced<{ readonly exDate: IsoDate }>;

export function splits(request: Request): unknown {
  const params = paramsOf(request);
  const range = selectDates(params, 'execution_date');
  const isSelected = tickerFilter(params);
  const found = announcedSplits(request.market.usListings, range, request.today)
    .map((split) => ({ ...split, listing: filedUnder(split.listing, request.today) }))
    .filter(({ listing }) => isSelected(listing));
  found.sort(ordering(params.get('sort') ?? 'execution_date.desc', 'execution_date'));
  return listPage(request, found, MAX_LIMIT, ({ listing, exDate, from, to, isStockDividend }) => ({
    id: `E${digest('split', listing.security.id, exDate)}`,
    ticker: listing.ticker,
    execution_date: exDate,
    ...(isStockDividend
      ? { split_from: 1, split_to: to / from, adjustment_type: 'stock_dividend' }
      : { split_from: from, split_to: to, adjustment_type: to > from ? 'forward_split' : 'reverse_split' }),
    historical_adjustment_factor: round(
      from / to / splitFactor(listing.security.splits, exDate, request.today),
      6,
    ),
  }));
}

function filedUnder(listing: Listing, today: IsoDate): Listing {
  const { quirks, spans } = listing.security;
  return quirks.polygonRefilesSplits
    ? { ...listing, ...spans.findLast(({ from }) => from <= today) }
    : listing;
}

export function dividends(request: Request): unknown {
  const { market, today } = request;
  const params = paramsOf(request);
  const range = selectDates(params, 'ex_dividend_date');
  const found = announcedDividends(market, selectListings(market, params), range, today);
  found.sort(ordering(params.get('sort') ?? 'ticker.asc', 'ex_dividend_date'));
  return listPage(request, found, MAX_LIMIT, ({ listing, exDate, declared, kind, declaredOn, payDate }) => ({
    id: `E${digest('dividend', listing.security.id, exDate, kind)}`,
    ticker: listing.ticker,
    cash_amount: declared.amount,
    split_adjusted_cash_amount: round(
      declared.amount / splitFactor(listing.security.splits, exDate, today),
      6,
    ),
    currency: declared.currency,
    declaration_date: declaredOn,
    ex_dividend_date: exDate,
    record_date: exDate,
    pay_date: payDate,
    frequency: kind === 'regular' ? 4 : 0,
    distribution_type: DISTRIBUTION_TYPES[kind],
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
