import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { type QuotaClaim, reportQuota } from '../../cache/quota.js';
import type { ProviderControls } from '../controls.js';
import type { GuardTiming } from './timing.js';

/** A Redis that hangs costs a timeout for each command, so it is left alone this long after a failure. */
const REDIS_REST_MS = 1000;
const LEAST_DELAY_ALLOWED_MS = 250;

interface QuotaOptions {
  readonly provider: string;
  readonly redis: Redis | undefined;
  readonly timing: Pick<GuardTiming, 'windowMs' | 'marginMs'>;
  readonly spend: ProviderControls['spend'];
}

/**
 * Says whether a request may leave now. Redis decides whose turn it is, and holds all workers back after a 429.
 * Postgres has the last word, as its count survives the loss of Redis and of any worker.
 */
export class Quota {
  readonly #options: QuotaOptions;
  /** How long a request counts against the quota. */
  readonly #spanMs: number;
  readonly #owner = randomUUID();
  #serial = 0;
  #pausedUntil = 0;
  /** Postgres's last refusal. Asking Redis meanwhile would use up turns for nothing. */
  #full = { limit: 0, until: 0 };
  #redisRestsUntil = 0;

  constructor(options: QuotaOptions) {
    this.#options = options;
    this.#spanMs = Math.ceil(options.timing.windowMs + options.timing.marginMs);
    options.redis?.on('ready', this.#onReconnect);
  }

  /** Spends one request if there is room for it. Calls must not overlap. */
  async take(wanted: Omit<QuotaClaim, 'id'>): Promise<boolean> {
    const { provider, timing, spend } = this.#options;
    const { limit } = wanted;
    const isFull = limit <= this.#full.limit && performance.now() < this.#full.until;
    // A limit of 0 still keeps our place in line.
    const isOurTurn = await this.#report({
      ...wanted,
      limit: isFull ? 0 : limit,
      id: `${this.#owner}:${this.#serial++}`,
    });
    if (!(isOurTurn ?? (!isFull && performance.now() >= this.#pausedUntil))) return false;

    const askedAt = performance.now();
    const waitMs = await spend(provider, limit, this.#spanMs);
    if (waitMs !== null) this.#full = { limit, until: askedAt + waitMs };
    // After a stall the request would leave well after it was counted, and might share a window with too many.
    return (
      waitMs === null && performance.now() - askedAt < Math.max(timing.marginMs / 2, LEAST_DELAY_ALLOWED_MS)
    );
  }

  /** Holds back every process. */
  async pause(ms: number): Promise<void> {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
    await this.#report();
  }

  /** Gives up this process's place among those that wait. */
  async leave(): Promise<void> {
    await this.#report();
  }

  close(): void {
    this.#options.redis?.off('ready', this.#onReconnect);
  }

  readonly #onReconnect = (): void => {
    this.#redisRestsUntil = 0;
    void this.#report();
  };

  /** Whether the claim is granted. Undefined while Redis is away. */
  async #report(claim?: QuotaClaim): Promise<boolean | undefined> {
    const { redis, provider } = this.#options;
    const now = performance.now();
    if (!redis || now < this.#redisRestsUntil) return undefined;
    try {
      const pauseMs = Math.max(Math.floor(this.#pausedUntil - now), 0);
      const answer = await reportQuota(redis, provider, {
        owner: this.#owner,
        spanMs: this.#spanMs,
        pauseMs,
        claim,
      });
      // Counted from before the question, so that telling it back to Redis does not prolong it.
      if (now >= this.#pausedUntil) this.#pausedUntil = now + answer.pauseMs;
      return answer.granted;
    } catch {
      this.#redisRestsUntil = performance.now() + REDIS_REST_MS;
      return undefined;
    }
  }
}
