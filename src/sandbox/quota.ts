export interface Allowance {
  readonly granted: boolean;
  readonly limit: number;
  readonly remaining: number;
  /** When the oldest request leaves the window, in epoch milliseconds. */
  readonly resetAt: number;
}

/** A sliding window. A request that is refused does not count. */
export class Quota {
  readonly #limit: number;
  readonly #windowMs: number;
  readonly #granted: number[] = [];

  constructor(limit: number, windowMs: number) {
    this.#limit = limit;
    this.#windowMs = windowMs;
  }

  take(now: number): Allowance {
    const times = this.#granted;
    while ((times[0] ?? now) + this.#windowMs <= now) times.shift();
    const granted = times.length < this.#limit;
    if (granted) times.push(now);
    return {
      granted,
      limit: this.#limit,
      remaining: this.#limit - times.length,
      resetAt: (times[0] ?? now) + this.#windowMs,
    };
  }
}
