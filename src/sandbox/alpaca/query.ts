import { isIsoDate } from '../../market/dates.js';
import { Refusal, type Request } from '../api.js';
import type { Security } from '../market/security.js';
import { takePage, type Window, wholeDay } from '../paging.js';
import { choiceParam, dateParam, encodeToken, integerParam } from '../params.js';

export const HISTORY_START = '2016-01-01';
export const TOO_RECENT = 'subscription does not permit querying recent SIP data';

export function feedOf(params: URLSearchParams): 'sip' | 'iex' {
  const feed = choiceParam(params, 'feed', ['sip', 'iex', 'otc']);
  // The OTC feed is a subscription of its own, apart from the free and the paid plan.
  if (feed === 'otc') throw new Refusal(403, 'subscription does not permit querying OTC data');
  return feed;
}

/** How old the data of a request's feed must be. */
export function delayOf({ url, plans }: Request): number {
  return feedOf(url.searchParams) === 'sip' ? plans.sipDelayMs : 0;
}

export function isDescending(params: URLSearchParams): boolean {
  return choiceParam(params, 'sort', ['asc', 'desc']) === 'desc';
}

/** Whoever has the ticker on the `asof` date, whose whole life is then served. Without one, each day's holder is. */
export function holderOf({ url, market, today }: Request, ticker: string): Security | undefined {
  const params = url.searchParams;
  return params.get('asof') === '-' ? undefined : market.holder(ticker, dateParam(params, 'asof') ?? today);
}

/** From `start` to `end`, of which the last `delayMs` may not be asked for. */
export function windowOf({ url, today, now }: Request, delayMs: number, refusal = TOO_RECENT): Window {
  const start = instant(url.searchParams, 'start');
  const end = instant(url.searchParams, 'end');
  const latest = now - delayMs;
  if (start !== undefined && end !== undefined && end < start) {
    throw new Refusal(400, 'end should not be before start');
  }
  if (end !== undefined && end > latest && delayMs > 0) {
    throw new Refusal(403, refusal);
  }
  return {
    start: Math.max(start ?? wholeDay(today).start, wholeDay(HISTORY_START).start),
    end: Math.min(end ?? latest, latest),
  };
}

function instant(params: URLSearchParams, edge: 'start' | 'end'): number | undefined {
  const text = params.get(edge);
  if (text === null) return undefined;
  if (isIsoDate(text)) return wholeDay(text)[edge];
  const time = /^\d{4}-.+T.+(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw new Refusal(400, `Invalid format for parameter ${edge}: ${text}`);
  return time;
}

/** Real pages can be short of the limit with more to come. Here a page ends with its last whole symbol. */
export function pageBySymbol<Row extends { readonly symbol: string }>(
  { url, pageSize }: Request,
  found: Iterable<Row>,
  toWire: (row: Row) => object,
  positionOf: (row: Row) => Record<string, string>,
): { lists: Record<string, object[]>; token: string | null } {
  const limit = integerParam(url.searchParams, 'limit', 1, 10_000) ?? 1000;
  const page = takePage(found, Math.min(limit, pageSize));
  const unfinished = page.rows.findIndex(({ symbol }) => symbol === page.next?.symbol);
  const [rows, next] =
    unfinished > 0 ? [page.rows.slice(0, unfinished), page.rows[unfinished]] : [page.rows, page.next];

  const lists: Record<string, object[]> = {};
  for (const row of rows) {
    const list = lists[row.symbol] ?? [];
    list.push(toWire(row));
    lists[row.symbol] = list;
  }
  return { lists, token: next ? encodeToken({ symbol: next.symbol, ...positionOf(next) }) : null };
}
