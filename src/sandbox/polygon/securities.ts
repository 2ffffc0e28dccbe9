import type { IsoDate } from '../../market/dates.js';
import { Refusal, type Request } from '../api.js';
import { type Security, sharesOf } from '../market/security.js';
import { US } from '../market/venue.js';
import { requestId } from './envelope.js';
import { describe } from './tickers.js';

const INDUSTRIES = ['ELECTRONIC COMPUTERS', 'NATIONAL COMMERCIAL BANKS', 'RETAIL-VARIETY STORES'];

/** Of the ticker's present holder. */
export function details(request: Request): unknown {
  const { market, tape, today, captures } = request;
  const [ticker = ''] = captures;
  const security = market.holder(ticker, today);
  if (security?.venue !== US) throw new Refusal(404, 'Ticker not found.');
  const shares = sharesOf(security);
  const [latest] = tape.days(security, { from: US.dateOf(US.numberOf(today) - 1), to: today });
  return reply(request, {
    ...describe(ticker, security, true),
    list_date: security.life.from,
    share_class_shares_outstanding: shares,
    ...(security.type === 'CS' && {
      market_cap: latest && Math.round(shares * latest.close),
      sic_description: INDUSTRIES[security.id.length % INDUSTRIES.length],
    }),
  });
}

/** By composite FIGI, or by the ticker that it has now. A security without a FIGI has no events. */
export function events(request: Request): unknown {
  const { market, today, captures } = request;
  const [id = ''] = captures;
  const security = market.securities.find(({ figi }) => figi === id) ?? market.holder(id, today);
  if (!security?.figi || security.venue !== US || security.life.from > today) {
    throw new Refusal(404, 'No events found for given ID');
  }
  return reply(request, {
    name: security.name,
    composite_figi: security.figi,
    cik: security.cik ?? undefined,
    events: tickerChanges(security, today).reverse(),
  });
}

function tickerChanges({ spans }: Security, today: IsoDate): object[] {
  return spans
    .filter(({ ticker, from }, index) => from <= today && ticker !== spans[index - 1]?.ticker)
    .map(({ ticker, from }) => ({ ticker_change: { ticker }, type: 'ticker_change', date: from }));
}

function reply({ empty }: Request, results: object): unknown {
  return { results: empty ? undefined : results, status: 'OK', request_id: requestId() };
}
