import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { UsageError } from '../base/errors.js';
import type { Config } from '../runtime/config.js';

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

/** Why a request is turned away, if it is. */
export function refusalOf(
  request: FastifyRequest,
  { token }: Config['http'],
): { status: number; detail: string } | undefined {
  if (PROBES.has(request.routeOptions.url ?? '')) return undefined;
  if (token) {
    const allowed = timingSafeEqual(digest(request.headers.authorization ?? ''), digest(`Bearer ${token}`));
    return allowed
      ? undefined
      : { status: 401, detail: 'Send BARKEEP_API_TOKEN as "Authorization: Bearer ...".' };
  }
  // A web page can point a name of its own at 127.0.0.1, and would then be allowed to read the replies.
  if (LOOPBACK.test(request.hostname)) return undefined;
  return {
    status: 403,
    detail: 'Use a loopback address, or set BARKEEP_API_TOKEN to allow other host names.',
  };
}
