import { setImmediate } from 'node:timers/promises';
import type { MarketCache } from '../cache/market-cache.js';
import type { Calendars } from '../market/calendar.js';
import { daysBetween } from '../market/dates.js';
import type { Formula } from '../market/indicators/formulas.js';
import type { Instrument } from '../market/instrument.js';
import { ALL_TIME, clip } from '../market/ranges.js';
import { storedTimeframe } from '../market/resample.js';
import { BARS_PER_SESSION } from '../market/timeframe.js';
import { type StoredSeries, seriesOfEach } from '../store/bars/read.js';
import type { Db } from '../store/database.js';
import type { BarQuery } from './bar-query.js';
import { batchedReads } from './batched-reads.js';
import { type Chunk, instrumentBars } from './instrument-bars.js';
import { MINUTE_WINDOW_DAYS } from './traded-bars.js';

/** The instruments that are read side by side hold about so many bars between them, at 80 bytes each. Two such groups are held. */
const BARS_AT_ONCE = 100_000;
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
  const timeframe = storedTimeframe(query.timeframe);
  const asked = { from: query.from ?? ALL_TIME.from, to: query.to ?? ALL_TIME.to };
  return stored.reduce((sum, { dataset, firstBar: from, lastBar: to }) => {
    if (!from || !to || dataset === 'actions' || (dataset === '1m' && timeframe === '1d')) return sum;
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
  const groups = readInGroups(snapshot, instruments, query, formulas);
  let next = groups.next();
  let settled: Promise<unknown> | undefined;
  try {
    for (let group = await next; !group.done; group = await next) {
      // Postgres works on the next group while this one is used, for which the event loop has to turn.
      next = groups.next();
      settled = next.catch(() => undefined);
      for (const [position, stream] of group.value.entries()) {
        if (position > 0) await setImmediate();
        yield stream;
      }
    }
  } finally {
    // No query may outlast the caller's snapshot.
    await settled;
  }
}

/** Each group comes with the first chunks of its instruments read. */
async function* readInGroups(
  { db, cache, calendars, now, moment }: Snapshot,
  instruments: readonly Instrument[],
  query: BarQuery,
  formulas: readonly Formula[],
): AsyncGenerator<InstrumentStream[]> {
  // A few queries for all are quicker than a visit to Redis for each.
  const reading = {
    reads: batchedReads(db, query.asOf ?? moment),
    cache: instruments.length === 1 ? cache : undefined,
    calendars,
    now,
  };
  const looksBeyond = formulas.some(({ warmUp }) => warmUp > 0);

  for (let start = 0; start < instruments.length; start += INSTRUMENTS_AT_ONCE) {
    const waiting = instruments.slice(start, start + INSTRUMENTS_AT_ONCE);
    const series = await seriesOfEach(
      db,
      waiting.map(({ id }) => id),
    );
    while (waiting.length > 0) {
      const group: (InstrumentStream & { first: Promise<unknown> })[] = [];
      for (let held = 0; held < BARS_AT_ONCE; ) {
        const instrument = waiting.shift();
        if (!instrument) break;
        const stored = series.get(instrument.id) ?? [];
        held += barsHeld(stored, query, looksBeyond);
        const warnings: string[] = [];
        const warn = (more: readonly string[]): void => void warnings.push(...more);
        const chunks = instrumentBars({ ...reading, warn }, instrument, stored, query, formulas);
        group.push({ instrument, warnings, ...prefetched(chunks) });
      }
      await Promise.all(group.map(({ first }) => first));
      yield group;
    }
  }
}
