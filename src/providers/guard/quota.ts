import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { type QuotaAnswer, type QuotaClaim, reportQuota } from '../../cache/quota.js';

/** A Redis that hangs costs a timeout for each command, so it is left alone this long after a failure. */
const REDIS_REST_MS = 1000;

export interface QuotaOptions {
  readonly provider: string;
  readonly redis: Redis | undefined;
  /** How long a request counts against the quota. */
  readonly spanMs: number;
  readonly workers: () => Promise<number>;
}

/** Says whether a request may leave now: by the log in Redis, and by this process's own. */
export class Quota {
  readonly #options: QuotaOptions;
  readonly #owner = randomUUID();
  readonly #sent: { id: string; at: number }[] = [];
  #serial = 0;
  #lastSentAt = -Infinity;
  #pausedUntil = 0;
  /** What other processes had spent when Redis last answered. */
  #others = { used: 0, at: -Infinity };
  #redisIsBehind = false;
  #redisRestsUntil = 0;

  constructor(options: QuotaOptions) {
    this.#options = options;
    options.redis?.on('ready', this.#onReconnect);
  }

  /** Spends one request if there is room for it. Calls must not overlap. */
  async take(wanted: Omit<QuotaClaim, 'id'>): Promise<boolean> {
    const id = `${this.#owner}:${this.#serial++}`;
    this.#forgetOld();
    // Our own log has a veto, as Redis may have lost its. A limit of 0 still keeps our place in line.
    const limit = this.#sent.length < wanted.limit ? wanted.limit : 0;
    const answer = await this.#report({ ...wanted, limit, id });
    const granted = answer ? answer.granted : this.#fitsShare(limit, await this.#options.workers());
    if (!granted) return false;
    this.#lastSentAt = performance.now();
    this.#sent.push({ id, at: this.#lastSentAt });
    return true;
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
    this.#redisIsBehind = true;
    this.#redisRestsUntil = 0;
    void this.#report();
  };

  /** Undefined while Redis is away. */
  async #report(claim?: QuotaClaim): Promise<QuotaAnswer | undefined> {
    const { redis, provider, spanMs } = this.#options;
    const now = performance.now();
    if (!redis || now < this.#redisRestsUntil) return undefined;
    const unknown = this.#redisIsBehind ? this.#sent : [];
    this.#redisIsBehind = false;
    try {
      const answer = await reportQuota(redis, provider, {
        owner: this.#owner,
        spanMs,
        sent: unknown.map(({ id, at }) => [id, Math.floor(now - at)]),
        pauseMs: Math.max(Math.floor(this.#pausedUntil - now), 0),
        claim,
      });
      // Counted from before the question, so that telling it back to Redis does not prolong it.
      if (now >= this.#pausedUntil) this.#pausedUntil = now + answer.pauseMs;
      this.#others = { used: Math.max(answer.used - this.#sent.length - Number(answer.granted), 0), at: now };
      return answer;
    } catch {
      this.#redisIsBehind = true;
      this.#redisRestsUntil = performance.now() + REDIS_REST_MS;
      return undefined;
    }
  }

  /** Without Redis, workers keep to equal shares, evenly spaced. */
  #fitsShare(limit: number, workers: number): boolean {
    const { spanMs } = this.#options;
    const now = performance.now();
    const others = now - this.#others.at < spanMs ? this.#others.used : 0;
    if (now < this.#pausedUntil || this.#sent.length + others >= limit) return false;
    if (workers <= 1) return true;
    const share = Math.floor(limit / workers) || limit / workers;
    return this.#sent.length < share && now - this.#lastSentAt >= spanMs / share;
  }

  #forgetOld(): void {
    const oldest = performance.now() - this.#options.spanMs;
    while ((this.#sent[0]?.at ?? Infinity) <= oldest) this.#sent.shift();
  }
}
