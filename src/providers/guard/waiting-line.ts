import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../provider.js';
import { abortable } from './abortable.js';
import type { Quota } from './quota.js';

interface Waiter {
  readonly urgent: boolean;
  readonly admit: () => void;
  readonly refuse: (reason: unknown) => void;
}

/** This process's requests that wait for quota: urgent ones first, otherwise in order of arrival. */
export class WaitingLine {
  readonly #quota: Quota;
  readonly #limit: () => Promise<number>;
  readonly #pollMs: number;
  #waiters: Waiter[] = [];
  #serving = false;

  /** @param limit Asked before every try. If it fails, everyone in line is refused with its error. */
  constructor(quota: Quota, limit: () => Promise<number>, pollMs: number) {
    this.#quota = quota;
    this.#limit = limit;
    this.#pollMs = pollMs;
  }

  /** Resolves once a request has been spent on this call. */
  async wait({ signal, urgent }: Call): Promise<void> {
    signal.throwIfAborted();
    let waiter: Waiter;
    const turn = new Promise<void>((admit, refuse) => {
      waiter = { urgent, admit, refuse };
      const place = urgent ? this.#waiters.findLastIndex((each) => each.urgent) + 1 : this.#waiters.length;
      this.#waiters.splice(place, 0, waiter);
    });
    if (!this.#serving) void this.#serve();
    await abortable(turn, signal).catch((error: unknown) => {
      this.#waiters = this.#waiters.filter((each) => each !== waiter);
      throw error;
    });
  }

  async #serve(): Promise<void> {
    this.#serving = true;
    let holdsPlace = false;
    while (this.#waiters.length > 0) {
      try {
        const limit = await this.#limit();
        const [first, second] = this.#waiters;
        if (!first) break;
        const moreUrgent = second?.urgent ?? false;
        const granted = await this.#quota.take({ limit, urgent: first.urgent, moreUrgent });
        holdsPlace = !granted || moreUrgent;
        if (granted) this.#waiters.shift()?.admit();
        else await sleep(this.#pollMs);
      } catch (error) {
        for (const waiter of this.#waiters.splice(0)) waiter.refuse(error);
      }
    }
    this.#serving = false;
    if (holdsPlace) await this.#quota.leave();
  }
}
