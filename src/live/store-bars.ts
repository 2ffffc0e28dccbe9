import { present } from '../base/errors.js';
import type { LatestBar } from '../cache/live-bars.js';
import { FetchedBatch } from '../ingest/check/fetched-batch.js';
import { ValidatedReplies } from '../ingest/check/validated-replies.js';
import { load } from '../ingest/load/load.js';
import { horizonsOf } from '../ingest/plan/horizon.js';
import type { Column } from '../market/bar-columns.js';
import { createCalendars } from '../market/calendar.js';
import { TickerIndex } from '../market/instrument.js';
import { daysOf, type Minutes } from '../market/minutes.js';
import type { BarReply } from '../providers/provider.js';
import type { Database } from '../store/database.js';
import type { Fetch } from '../store/runs/fetches.js';
import { instrumentsByTicker, registerTickers } from '../store/symbols/instruments.js';
import type { Feed } from './context.js';

export interface Arrival {
  readonly fetch: Fetch;
  readonly reply: BarReply;
}

/** Horizons only shape coverage, which live bars never earn. */
const CALENDARS = createCalendars();

/**
 * Stores bars as a backfill does, but covers no day, so that one still completes and settles the session.
 * Returns whether any was usable.
 */
export async function storeBars(
  feed: Feed,
  minutes: Minutes,
  arrivals: readonly Arrival[],
): Promise<boolean> {
  const { context, stream, runId } = feed;
  const range = daysOf(minutes);
  const horizons = horizonsOf(
    { type: 'backfill', startedAt: context.now(), range, timeframe: '1m' },
    CALENDARS,
  );
  const batch = new FetchedBatch(stream.source, '1m', horizons);
  const replies = new ValidatedReplies(batch);
  for (const { fetch, reply } of arrivals)
    replies.take({ range, reply, fetch: batch.fetches.push(fetch) - 1 });

  const index = await holdersOf(context.database, replies, batch);
  for (const row of replies.nameless) batch.reject(row.fetch, null, row);
  for (const [ticker, { rows, rejects }] of replies.byTicker) {
    for (const row of rejects) batch.reject(row.fetch, index.on(ticker, row.days.to) ?? null, row);
    for (const holder of new Set(index.holders(ticker))) {
      const held = holder.tickers.filter((span) => span.ticker === ticker);
      const own = replies.within(rows, held);
      if (own.length > 0) batch.of(holder).keep(own);
    }
  }
  const { added, revised } = await load(context, { id: runId, isLive: true }, batch);
  if (added + revised > 0) await publish(feed, batch);
  return [...replies.byTicker.values()].some(({ rows }) => rows.length > 0);
}

/** A ticker that traded on a day when it had no known holder gets one. */
async function holdersOf(
  database: Database,
  { byTicker }: ValidatedReplies,
  { bars }: FetchedBatch,
): Promise<TickerIndex> {
  const read = async (): Promise<TickerIndex> =>
    new TickerIndex(await instrumentsByTicker(database.db, [...byTicker.keys()]));
  const index = await read();
  const unknown = [...byTicker].flatMap(([ticker, { rows }]) =>
    [...new Set(rows.map((row) => bars.date(row)))]
      .filter((on) => !index.on(ticker, on))
      .map((on) => ({ ticker, on })),
  );
  if (unknown.length === 0) return index;
  await registerTickers(database, unknown, 'XNYS');
  return read();
}

async function publish({ context }: Feed, batch: FetchedBatch): Promise<void> {
  const { bars, source } = batch;
  const iso = (time: number): string => new Date(time).toISOString();
  let [from, to] = [Number.POSITIVE_INFINITY, 0];
  const latest = batch.instruments().map((instrument): LatestBar => {
    const rows = bars.ordered(batch.of(instrument).rows);
    const last = (column: Column): number => present(bars[column][present(rows.at(-1))]);
    from = Math.min(from, present(bars.time[present(rows[0])]));
    to = Math.max(to, last('time'));
    return {
      symbol: instrument.symbol,
      time: iso(last('time')),
      open: last('open'),
      high: last('high'),
      low: last('low'),
      close: last('close'),
      volume: last('volume'),
      source,
    };
  });
  const symbols = latest.map(({ symbol }) => symbol);
  await context.liveBars.publish({ source, from: iso(from), to: iso(to), symbols }, latest);
}
