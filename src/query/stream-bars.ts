import { setImmediate } from 'node:timers/promises';
import { present } from '../base/errors.js';
import type { MarketCache } from '../cache/market-cache.js';
import { BarBuffer } from '../market/bar-buffer.js';
import type { Column } from '../market/bar-columns.js';
import type { Calendars } from '../market/calendar.js';
import { isTimeframe } from '../market/dataset.js';
import { daysBetween } from '../market/dates.js';
import type { Formula } from '../market/indicators/formulas.js';
import type { Instrument } from '../market/instrument.js';
import { storedTimeframe } from '../market/interval.js';
import { ALL_TIME, clip } from '../market/ranges.js';
import { BARS_PER_SESSION } from '../market/timeframe.js';
import { type StoredSeries, seriesOfEach } from '../store/bars/read.js';
import { batchedReads } from '../store/batched-reads.js';
import type { Db } from '../store/database.js';
import type { BarQuery } from './bar-query.js';
import { asksForTrades, hasTradesFor } from './bars-from-trades.js';
import { type Chunk, instrumentBars } from './instrument-bars.js';
import { MINUTE_WINDOW_DAYS } from './traded-bars.js';

/** The instruments that are read side by side hold about so many bars between them, at 80 bytes each. */
const BARS_AT_ONCE = 100_000;
/** So that Postgres reads for one group while the one before is decoded and adjusted. */
const GROUPS_AHEAD = 2;
const INSTRUMENTS_AT_ONCE = 2000;

export interface Snapshot {
  /** A snapshot, so that bars are never adjusted with the splits of another moment. */
  readonly db: Db;
  readonly cache: MarketCache;
  readonly calendars: Calendars;
  /** Epoch milliseconds. */
  readonly now: number;
  /** Stands for the present. Unlike with `asOf`, the ledger still tells what was never fetched. */
  readonly moment?: Date;
  /**
   * The columns that the caller has no use for, which may then hold anything. Giving them also lets memory be used
   * again: a chunk lasts only until the next instrument is taken, and has no traded bars.
   */
  readonly unread?: ReadonlySet<Column>;
}

export interface InstrumentStream {
  readonly instrument: Instrument;
  /** To be read, or left, before the next instrument is taken. */
  readonly chunks: AsyncIterable<Chunk>;
  /** Days that were never fetched, and reasons to doubt the adjustment. Complete once `chunks` has been left. */
  readonly warnings: readonly string[];
}

/** The most bars that reading an instrument holds at a time. Warm-ups and events look beyond the days asked for. */
function barsHeld(stored: readonly StoredSeries[], query: BarQuery, looksBeyond: boolean): number {
  if (asksForTrades(query) || hasTradesFor(stored, query)) return BARS_AT_ONCE;
  const timeframe = storedTimeframe(query.timeframe);
  const asked = { from: query.from ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  return stored.reduce((sum, { dataset, firstBar: from, lastBar: to }) => {
    if (!from || !to || !isTimeframe(dataset) || (dataset === '1m' && timeframe === '1d')) return sum;
    const [read] = clip(
      [{ from, to }],
      looksBeyond ? ALL_TIME : { ...asked, to: dataset === '1d' ? to : asked.to },
    );
    const days = read ? daysBetween(read.from, read.to) + 1 : 0;
    return (
      sum + BARS_PER_SESSION[dataset] * (dataset === '1d' ? days : Math.min(days, 2 * MINUTE_WINDOW_DAYS))
    );
  }, 0);
}

/** Asks for the first chunk at once. An error waits until the chunks are read. */
function prefetched(chunks: AsyncGenerator<Chunk>): {
  first: Promise<unknown>;
  chunks: AsyncIterable<Chunk>;
} {
  const first = chunks.next();
  async function* all(): AsyncGenerator<Chunk> {
    try {
      const next = await first;
      if (next.done) return;
      yield next.value;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
  return { first: first.catch(() => undefined), chunks: all() };
}

/** What every way of reading bars goes through. The instruments come in the order given, and must all differ. */
export async function* streamBars(
  snapshot: Snapshot,
  instruments: readonly Instrument[],
  query: BarQuery,
  formulas: readonly Formula[],
): AsyncGenerator<InstrumentStream> {
  const ahead: Group[] = [];
  async function* first(): AsyncGenerator<InstrumentStream> {
    const { streams, ready, release } = present(ahead.shift());
    await ready;
    for (const [position, stream] of streams.entries()) {
      // The replies of Postgres are taken in only when the event loop turns.
      if (position > 0) await setImmediate();
      yield stream;
    }
    release();
  }
  try {
    for await (const group of startGroups(snapshot, instruments, query, formulas))
      if (ahead.push(group) > GROUPS_AHEAD) yield* first();
    while (ahead.length > 0) yield* first();
  } finally {
    // No query may outlast the caller's snapshot.
    await Promise.all(ahead.map(({ ready }) => ready));
  }
}

/** Instruments that are read side by side. */
interface Group {
  readonly streams: readonly InstrumentStream[];
  /** Once their first chunks are read. It never rejects. */
  readonly ready: Promise<unknown>;
  /** Passes its memory on to a later group. */
  release(): void;
}

async function* startGroups(
  { db, cache, calendars, now, moment, unread }: Snapshot,
  instruments: readonly Instrument[],
  query: BarQuery,
  formulas: readonly Formula[],
): AsyncGenerator<Group> {
  const asOf = query.asOf ?? moment;
  const looksBeyond = formulas.some(({ warmUp }) => warmUp > 0);
  // A few queries for all are quicker than a visit to Redis for each.
  const reading = {
    db,
    cache: instruments.length === 1 && !unread ? cache : undefined,
    calendars,
    now,
    unread,
  };
  const spare: BarBuffer[] = [];

  for (let start = 0; start < instruments.length; start += INSTRUMENTS_AT_ONCE) {
    const waiting = instruments.slice(start, start + INSTRUMENTS_AT_ONCE);
    const ids = waiting.map(({ id }) => id);
    const series = await seriesOfEach(db, ids, asOf);
    const shared = batchedReads(db, ids, asOf);
    while (waiting.length > 0) {
      const into = spare.pop() ?? new BarBuffer(false);
      const reads = unread ? shared.sparing({ unread, into }) : shared;
      const streams: (InstrumentStream & { first: Promise<unknown> })[] = [];
      for (let held = 0; held < BARS_AT_ONCE; ) {
        const instrument = waiting.shift();
        if (!instrument) break;
        const stored = series.get(instrument.id) ?? [];
        held += barsHeld(stored, query, looksBeyond);
        const warnings: string[] = [];
        const warn = (more: readonly string[]): void => void warnings.push(...more);
        const chunks = instrumentBars({ ...reading, reads, warn }, instrument, stored, query, formulas);
        streams.push({ instrument, warnings, ...prefetched(chunks) });
      }
      yield {
        streams,
        ready: Promise.all(streams.map(({ first }) => first)),
        release: () => void spare.push(into),
      };
    }
  }
}
