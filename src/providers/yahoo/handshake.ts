// The steps before a first quoteSummary: a cookie, in Europe a consent form, and a crumb.
import { z } from 'zod';
import type { Dialect } from '../guard/index.js';
import { ProviderError } from '../provider-error.js';
import { DIALECT } from './api.js';

export const HANDSHAKE: Dialect = { ...DIALECT, passesRedirects: true, judge: () => undefined };

const crumb = z.string().regex(/^[^\s<>{}]{1,64}$/, 'not a crumb');

/** The SDK would take any text for a crumb, a proxy's web page included. */
export async function readHandshake(url: URL, reply: Response): Promise<Response> {
  if (url.pathname.endsWith('/getcrumb')) crumb.parse(await reply.clone().text());
  return reply;
}

/** The crumb and cookies that a request carries, to be blanked out of its reply. */
export function secretsOf(url: URL, init: RequestInit | undefined): string[] {
  // The consent form must be sent back as it came.
  if (url.hostname === 'consent.yahoo.com' && init?.method !== 'POST') return [];
  const cookies = new Headers(init?.headers).get('cookie')?.split('; ') ?? [];
  const tokens = ['crumb', 'gcrumb', 'sessionId'].flatMap((name) => url.searchParams.getAll(name));
  return [...tokens, ...cookies.map((cookie) => cookie.slice(cookie.indexOf('=') + 1))];
}

/** No symbol is at fault, so it halts the run. The SDK's own message is left out, as it may quote a token. */
export function handshakeError(error: unknown): ProviderError {
  const reason =
    error instanceof ProviderError
      ? error.message
      : 'It set no cookie, or its consent pages have changed. Check YAHOO_BASE_URL and any proxy.';
  return new ProviderError('yahoo', 'suspended', `Could not open a session with Yahoo. ${reason}`);
}
