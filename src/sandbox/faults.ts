import type { IsoDate } from '../market/dates.js';

export type Effect =
  | { kind: 'status'; status: number; body?: unknown; headers?: Record<string, string> }
  | { kind: 'hang' }
  | { kind: 'delay'; ms: number }
  /** The connection drops halfway through the body. */
  | { kind: 'cut-off' }
  /** A 200 with a web page, as a proxy or captive portal sends. */
  | { kind: 'html' }
  /** A success with no rows. */
  | { kind: 'empty' }
  /** Changes the JSON of a success. Declare the shape you expect; return the new body, or edit in place. */
  | { kind: 'rewrite'; rewrite(body: unknown): unknown }
  /** That session and later ones are not out yet. */
  | { kind: 'unpublished'; session: IsoDate };

export type Fault = Effect & {
  provider?: string;
  /** Tested against the path with its query. */
  path?: RegExp;
  /** How many requests it strikes. Default: all. */
  times?: number;
  /** How many matching requests pass first. */
  after?: number;
};

/** The faults that strike one request. */
export type Effects = { [Kind in Effect['kind']]?: Extract<Effect, { kind: Kind }> };

/** These decide the whole reply, so a request meets at most one of them. */
const EXCLUSIVE: ReadonlySet<Effect['kind']> = new Set(['status', 'hang', 'cut-off', 'html', 'empty']);

export class Faults {
  readonly #armed = new Set<{ fault: Fault; toPass: number; toStrike: number }>();

  inject(fault: Fault): () => void {
    const armed = { fault, toPass: fault.after ?? 0, toStrike: fault.times ?? Number.POSITIVE_INFINITY };
    this.#armed.add(armed);
    return () => void this.#armed.delete(armed);
  }

  /** Faults of different kinds combine. Those that cannot take turns, the oldest first. */
  strike(provider: string, path: string): Effects {
    const struck = new Map<string, Fault>();
    for (const armed of this.#armed) {
      const { fault } = armed;
      if (fault.provider !== undefined && fault.provider !== provider) continue;
      if (fault.path && path.search(fault.path) < 0) continue;
      const slot = EXCLUSIVE.has(fault.kind) ? 'reply' : fault.kind;
      if (armed.toPass > 0) {
        armed.toPass -= 1;
      } else if (armed.toStrike > 0 && !struck.has(slot)) {
        armed.toStrike -= 1;
        struck.set(slot, fault);
      }
    }
    return Object.fromEntries([...struck.values()].map((fault) => [fault.kind, fault]));
  }
}
