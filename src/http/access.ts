import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { UsageError } from '../base/errors.js';
import type { Config } from '../runtime/config.js';
import type { Refusal } from './problems.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** For a page or a script that holds no data. It needs no token, and another site may link to it. */
    public?: boolean;
  }
}

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/;
/** Orchestrators' probes carry no token, and these routes tell nothing. */
const PROBES = new Set(['/health/live', '/health/ready']);

export function requireSafeHost({ host, token }: Config['http']): void {
  if (!token && !LOOPBACK.test(host)) {
    throw new UsageError(
      `BARKEEP_HOST is ${host}, which other machines can reach. Set BARKEEP_API_TOKEN too.`,
    );
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Only browsers send these headers, and no page can forge them. Another port of this host is another site. */
function isFromAnotherSite({ headers: { origin, host, 'sec-fetch-site': site } }: FastifyRequest): boolean {
  // It goes first because it stays true behind a proxy that rewrites Host.
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`;
}

/** Why a request is turned away, if it is. */
export function refusalOf(request: FastifyRequest, { token }: Config['http']): Refusal | undefined {
  const { url = '', config } = request.routeOptions;
  if (PROBES.has(url)) return undefined;
  // A web page can point a name of its own at 127.0.0.1, and would then be allowed to read the replies.
  if (!token && !LOOPBACK.test(request.hostname))
    return {
      status: 403,
      detail: 'Use a loopback address, or set BARKEEP_API_TOKEN to allow other host names.',
    };
  if (config.public) return undefined;
  if (isFromAnotherSite(request))
    return {
      status: 403,
      detail:
        'Pages of other sites may not call Barkeep. Call it from a program, or open its address yourself.',
    };
  if (token && !timingSafeEqual(digest(request.headers.authorization ?? ''), digest(`Bearer ${token}`)))
    return { status: 401, detail: 'Send BARKEEP_API_TOKEN as "Authorization: Bearer ...".' };
  return undefined;
}
