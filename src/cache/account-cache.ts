import type { Redis } from 'ioredis';

/** The latest state of each account, for other programs. It never expires, and says itself how old it is. */
export class AccountCache {
  readonly #redis: Redis | undefined;

  constructor(redis: Redis | undefined) {
    this.#redis = redis;
  }

  /** Does nothing while Redis is away. */
  async publish(state: { readonly environment: string; readonly account: string }): Promise<void> {
    const key = `data:account:${state.environment}:${state.account}`;
    await this.#redis?.set(key, JSON.stringify(state)).catch(() => undefined);
  }
}
