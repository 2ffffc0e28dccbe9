import { randomBytes } from 'node:crypto';
import type { Request } from '../api.js';
import { decodeToken, encodeToken, integerParam } from '../params.js';

/** A `next_url` names the real host wherever the request went. A client must put its own in. */
const REAL_ORIGIN = 'https://api.polygon.io';

export const OUTSIDE_PLAN = "Your plan doesn't include this data timeframe. Please upgrade your plan.";

export function requestId(): string {
  return randomBytes(16).toString('hex');
}

/** The parameters of a request, with those that its cursor carries. Never the key. */
export function paramsOf({ url }: Request): URLSearchParams {
  const params = decodeToken(url.searchParams, 'cursor');
  for (const [name, value] of url.searchParams) {
    if (name !== 'cursor' && name !== 'apiKey') params.set(name, value);
  }
  return params;
}

export function nextUrl(path: string, params: Record<string, string>): string {
  return `${REAL_ORIGIN}${path}?cursor=${encodeToken(params)}`;
}

/** One page of a reference list. */
export function listPage<Item>(
  request: Request,
  items: readonly Item[],
  maxLimit: number,
  toWire: (item: Item) => object,
  defaultLimit = 100,
): { results: object[]; status: string; request_id: string; next_url: string | undefined } {
  const params = paramsOf(request);
  const start = integerParam(params, 'offset', 0, Number.MAX_SAFE_INTEGER) ?? 0;
  const end = start + Math.min(integerParam(params, 'limit', 1, maxLimit) ?? defaultLimit, request.pageSize);
  const rows = request.empty ? [] : items;
  return {
    results: rows.slice(start, end).map(toWire),
    status: 'OK',
    request_id: requestId(),
    next_url:
      end < rows.length
        ? nextUrl(request.url.pathname, { ...Object.fromEntries(params), offset: String(end) })
        : undefined,
  };
}
