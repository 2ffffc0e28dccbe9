// Turns missing trades or quotes into the fewest requests. It does no I/O.

import { groupBy } from '../../base/group.js';
import type { Calendar } from '../../market/calendar.js';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { day, union } from '../../market/ranges.js';
import { pageCount } from '../../providers/estimates.js';
import type { Batch, Query } from './planner.js';
import type { Target } from './work-left.js';

/** For a symbol without daily bars to go by: a large stock's. */
export const USUAL_TRADES = 100_000;
const TICKS_A_TRADE: Record<TickKind, number> = { trades: 1, quotes: 4 };
/** In Postgres, with its index. */
export const STORED_BYTES: Record<TickKind, number> = { trades: 14, quotes: 13 };
/** What REST sends of a tick, against which a file's size is weighed. */
const JSON_BYTES = 200;
/** A day's flat file, for a dry run, which lists none. */
export const USUAL_FILE_BYTES: Record<TickKind, number> = { trades: 3e9, quotes: 8e9 };

/** The size of a session's flat file. Undefined if there is none. */
export type FileSizes = (session: IsoDate) => number | undefined;

export class TickPlanner {
  /** @param trades Of an average session, by instrument id. */
  constructor(
    private readonly kind: TickKind,
    private readonly calendar: Calendar,
    private readonly trades: ReadonlyMap<number, number>,
    private readonly pageSize: number,
  ) {}

  /** The targets, cut to the sessions whose file is a smaller download than their replies by REST. */
  worthFiles(targets: readonly Target[], sizeOf: FileSizes): Target[] {
    const cheaper = new Set<IsoDate>();
    for (const [session, wanted] of this.#bySession(targets)) {
      const requests = wanted.reduce(
        (sum, target) => sum + pageCount(this.#ticksOf(target), this.pageSize),
        0,
      );
      if ((sizeOf(session) ?? Number.POSITIVE_INFINITY) < requests * this.pageSize * JSON_BYTES)
        cheaper.add(session);
    }
    return targets
      .map((target) => ({
        ...target,
        missing: union(
          this.#sessionsOf(target)
            .filter((session) => cheaper.has(session))
            .map(day),
        ),
      }))
      .filter(({ missing }) => missing.length > 0);
  }

  /** A batch for each file. */
  files(targets: readonly Target[]): Batch[] {
    return [...this.#bySession(targets)]
      .sort(([a], [b]) => b.localeCompare(a))
      .map(([session, wanted]) => {
        const rows = wanted.reduce((sum, target) => sum + this.#ticksOf(target), 0);
        const scope = wanted.map(({ instrument }) => instrument.id);
        return { queries: [{ tickers: 'market', range: day(session), requests: 1, rows }], scope };
      });
  }

  /** Newest first. A query takes as many sessions in a row as fit on a page, and is stored whole or not at all. */
  rest(targets: readonly Target[], requestsPerBatch: number): Batch[] {
    const batches: { queries: Query[]; scope: number[] }[] = [];
    let requests = Number.POSITIVE_INFINITY;
    for (const { id, query } of targets
      .flatMap((target) => this.#queriesOf(target).map((query) => ({ id: target.instrument.id, query })))
      .sort((a, b) => b.query.range.to.localeCompare(a.query.range.to))) {
      requests += query.requests;
      if (requests > requestsPerBatch) {
        batches.push({ queries: [], scope: [] });
        requests = query.requests;
      }
      batches.at(-1)?.queries.push(query);
      batches.at(-1)?.scope.push(id);
    }
    return batches;
  }

  #queriesOf(target: Target): Query[] {
    const ticks = this.#ticksOf(target);
    const most = Math.max(Math.floor(this.pageSize / ticks), 1);
    return target.missing.flatMap((range) => {
      const sessions = this.calendar.sessions(range);
      return Array.from({ length: Math.ceil(sessions.length / most) }, (_, part) => {
        const own = sessions.slice(part * most, (part + 1) * most);
        const rows = own.length * ticks;
        return {
          tickers: [target.span.ticker],
          range: { from: own[0] ?? range.from, to: own.at(-1) ?? range.to },
          requests: pageCount(rows, this.pageSize),
          rows,
        };
      });
    });
  }

  #ticksOf({ instrument }: Target): number {
    return Math.ceil(Math.max(this.trades.get(instrument.id) ?? USUAL_TRADES, 1) * TICKS_A_TRADE[this.kind]);
  }

  #sessionsOf({ missing }: Target): IsoDate[] {
    return missing.flatMap((range) => this.calendar.sessions(range));
  }

  #bySession(targets: readonly Target[]): Map<IsoDate, Target[]> {
    const pairs = targets.flatMap((target) =>
      this.#sessionsOf(target).map((session) => ({ session, target })),
    );
    const groups = groupBy(pairs, ({ session }) => session);
    return new Map([...groups].map(([session, own]) => [session, own.map(({ target }) => target)]));
  }
}
