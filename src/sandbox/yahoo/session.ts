import { STATUS_CODES } from 'node:http';
import { digest, Refusal, type Request, type Route } from '../api.js';

const COOKIE = 'A3=d=sandbox-cookie';

/** Each of Yahoo's services wraps its errors under its own name. */
export function refusal(service: string, status: number, description: string): Refusal {
  const error = { code: STATUS_CODES[status], description };
  return new Refusal(status, description, { [service]: { result: null, error } });
}

/** It goes stale at midnight in New York. Real ones hold characters that a URL must escape, too. */
function crumbFor({ headers, today }: Request): string {
  if (!headers.cookie?.includes(COOKIE)) throw refusal('finance', 401, 'Invalid Cookie');
  return `cr/${digest('crumb', today).slice(0, 8)}`;
}

export function requireCrumb(request: Request): void {
  if (request.url.searchParams.get('crumb') !== crumbFor(request))
    throw refusal('finance', 401, 'Invalid Crumb');
}

export const SESSION_ROUTES: readonly Route[] = [
  {
    path: /^\/quote\/[^/]+$/,
    answer: () => '<!doctype html><title>A quote</title>',
    headers: {
      'content-type': 'text/html',
      'set-cookie': `${COOKIE}; Domain=.yahoo.com; Path=/; Secure; HttpOnly`,
    },
  },
  { path: /^\/v1\/test\/getcrumb$/, answer: crumbFor },
];
