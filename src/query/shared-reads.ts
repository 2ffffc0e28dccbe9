import { setImmediate as nextTurn } from 'node:timers/promises';

interface QueuedRead<Result> {
  readonly result: Promise<Result>;
  hasBegun: boolean;
}

/**
 * Lets identical reads share one query. A caller only ever joins a read that has yet to begin, since one under
 * way may predate a write that the caller has seen finish. So a crowd costs one read running and one waiting.
 */
export class SharedReads<Result> {
  readonly #latest = new Map<string, QueuedRead<Result>>();

  read(key: string, work: () => Promise<Result>): Promise<Result> {
    const ahead = this.#latest.get(key);
    if (ahead && !ahead.hasBegun) return ahead.result;
    const run = async (): Promise<Result> => {
      await (ahead?.result.catch(() => undefined) ?? nextTurn());
      queued.hasBegun = true;
      try {
        return await work();
      } finally {
        if (this.#latest.get(key) === queued) this.#latest.delete(key);
      }
    };
    const queued: QueuedRead<Result> = { result: run(), hasBegun: false };
    this.#latest.set(key, queued);
    return queued.result;
  }
}
