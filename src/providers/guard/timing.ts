import { MINUTE_MS } from '../../market/dates.js';

export interface GuardTiming {
  /** The "minute" of `requestsPerMinute`. */
  readonly windowMs: number;
  /** Added to the window and to pauses, as the provider sees a request a little later than we count it. */
  readonly marginMs: number;
  /** How often a waiting request looks again at the quota, the switch and the breaker. */
  readonly pollMs: number;
  /** From sending a request to the last byte of its body. */
  readonly timeoutMs: number;
  readonly probeAfterMs: number;
  /** Before the first retry. Doubles with each further one. */
  readonly backoffMs: number;
}

export function resolveTiming(given: Partial<GuardTiming> = {}): GuardTiming {
  const windowMs = given.windowMs ?? MINUTE_MS;
  return {
    windowMs,
    marginMs: Math.max(Math.ceil(windowMs / 30), 200),
    pollMs: Math.min(windowMs / 20, 250),
    timeoutMs: MINUTE_MS,
    probeAfterMs: MINUTE_MS,
    backoffMs: 250,
    ...given,
  };
}

const LONGEST_PAUSE_MS = 15 * MINUTE_MS;

/** How long a 429 asks us to wait. Undefined if it does not say, or cannot be believed. */
export function requestedPause(headers: Headers, now: number): number | undefined {
  const retryAfter = headers.get('retry-after') ?? '';
  const reset = headers.get('x-ratelimit-reset') ?? '';
  return [
    /^\d+(\.\d+)?$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - now,
    // In whole epoch seconds, so the true moment may be up to one later.
    (Number(reset) + 1) * 1000 - now,
  ].find((ms) => ms >= 0 && ms <= LONGEST_PAUSE_MS);
}
