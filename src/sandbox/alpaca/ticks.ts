import { DAY_MS } from '../../market/dates.js';
import { Refusal, type Request } from '../api.js';
import { nanos, type Report, type SecurityDay, type Tick } from '../market/tick.js';
import { decodeToken } from '../params.js';
import { type Found, position, type Span, scanTicks } from '../tick-paging.js';
import { delayOf, feedOf, holderOf, isDescending, pageBySymbol, TOO_RECENT, windowOf } from './query.js';
import { requiredSymbols, toTicker } from './symbols.js';
import { quoteFields, quotesOnFeed, timeText, tradeFields, tradeRecords, tradesOnFeed } from './tick-rows.js';

export function stockTrades(request: Request): unknown {
  const feed = feedOf(request.url.searchParams);
  const tape = request.tape.delayed(delayOf(request));
  const rowsOf = (day: SecurityDay) => tradeRecords(tradesOnFeed(feed, day, tape.reports(day)));
  return page(request, 'trades', rowsOf, tradeFields);
}

export function stockQuotes(request: Request): unknown {
  const feed = feedOf(request.url.searchParams);
  const tape = request.tape.delayed(delayOf(request));
  return page(request, 'quotes', (day) => quotesOnFeed(feed, day, tape.quotes(day)), quoteFields);
}

/** Of the best feed in the plan, unless one is named. It looks back a week. */
export function latestTrade(request: Request): unknown {
  const { url, captures, market, tape, now, plans } = request;
  const [symbol = ''] = captures;
  const feed = url.searchParams.has('feed') || plans.sipDelayMs === 0 ? feedOf(url.searchParams) : 'iex';
  if (feed === 'sip' && plans.sipDelayMs > 0) throw new Refusal(403, TOO_RECENT);
  const [found] = scanTicks(
    {
      holdings: request.empty ? [] : market.listings(toTicker(symbol)),
      span: { start: nanos(now - 7 * DAY_MS), end: nanos(now) },
      descending: true,
      token: new URLSearchParams(),
    },
    (day) => tradesOnFeed(feed, day, tape.reports(day)).filter(setsLastPrice),
  );
  if (!found) throw new Refusal(404, `no trade found for ${symbol}`);
  return { symbol, trade: { ...tradeFields(found, found.row), t: timeText(found.row.time) } };
}

function setsLastPrice({ conditions, amendment }: Report): boolean {
  return !amendment && conditions.every((condition) => condition === 'sweep');
}

function page<Row extends Tick>(
  request: Request,
  kind: 'trades' | 'quotes',
  rowsOf: (day: SecurityDay) => readonly Row[],
  fieldsOf: (day: SecurityDay, row: Row) => object,
): unknown {
  request.plans.require('alpaca', kind);
  const { lists, token } = pageBySymbol(
    { ...request, pageSize: request.tickPageSize },
    scan(request, rowsOf),
    (found) => ({ ...fieldsOf(found, found.row), t: timeText(found.row.time) }),
    position,
  );
  return { next_page_token: token, [kind]: lists };
}

/** By symbol, then time, from where the page token points. */
function* scan<Row extends Tick>(
  request: Request,
  rowsOf: (day: SecurityDay) => readonly Row[],
): Generator<Found<Row> & { symbol: string }> {
  const params = request.url.searchParams;
  const symbols = requiredSymbols(request.url);
  const [span, descending] = [spanOf(request), isDescending(params)];
  const resumed = decodeToken(params, 'page_token');

  for (const symbol of request.empty ? [] : symbols) {
    if (symbol < (resumed.get('symbol') ?? '')) continue;
    const token = symbol === resumed.get('symbol') ? resumed : new URLSearchParams();
    const ticker = toTicker(symbol);
    const holder = holderOf(request, ticker);
    const holdings = holder ? [{ ...holder.life, security: holder }] : request.market.listings(ticker);
    for (const found of scanTicks({ holdings, span, descending, token }, rowsOf)) yield { ...found, symbol };
  }
}

/** The window, with the digits of `start` and `end` that a millisecond leaves out. Both are included. */
function spanOf(request: Request): Span {
  const { start, end } = windowOf(request, delayOf(request));
  const rest = (edge: string): bigint => {
    const digits = /\.\d{3}(\d{1,6})/.exec(request.url.searchParams.get(edge) ?? '')?.[1] ?? '';
    return BigInt(digits.padEnd(6, '0'));
  };
  return { start: nanos(start) + rest('start'), end: nanos(end) + rest('end') };
}
