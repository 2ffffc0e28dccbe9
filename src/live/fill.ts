import { messageOf } from '../base/errors.js';
import { someOf } from '../base/words.js';
import { DAY_MS } from '../market/dates.js';
import { daysOf } from '../market/minutes.js';
import type { Call } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { EVERY_TICKER } from '../providers/stream.js';
import { appendEvents } from '../store/alerts/events.js';
import { addGaps, type Gap, nextGap, owedMinutes, postponeGap, removeGap } from '../store/live/gaps.js';
import { loadCalendars } from '../store/symbols/closures.js';
import type { Feed } from './context.js';
import { earliestOwed, inGroups, meetsHours } from './gaps.js';
import type { Reporter } from './reporter.js';
import { type Arrival, storeBars } from './store-bars.js';
import { backoff, pause } from './timing.js';

/** Attempts before an empty reply for regular hours is believed, and before a failure is a trouble. */
const PATIENCE = 3;
/** So many tickers without one bar among them are the provider's fault, and stay owed. */
const SUSPICIOUS_SILENCE = 10;

/** Fetches the minutes that the stream has missed, as they fall due, until the signal aborts. */
export async function fillGaps(feed: Feed, reporter: Reporter, signal: AbortSignal): Promise<void> {
  const { database, timing, log, now } = feed.context;
  const { source } = feed.stream;
  while (!signal.aborted) {
    try {
      const gap = await nextGap(database.db, source, now());
      if (gap) await attempt(feed, gap, reporter, signal);
      else await pause(timing.pollMs, signal);
    } catch (error) {
      if (!signal.aborted) log.warn({ source, reason: messageOf(error) }, 'Could not look for gaps');
      await pause(timing.pollMs, signal);
    }
  }
}

async function attempt(feed: Feed, gap: Gap, reporter: Reporter, signal: AbortSignal): Promise<void> {
  const { database, timing, log, now } = feed.context;
  const { db } = database;
  const { source } = feed.stream;
  const retryAt = (): number => now() + backoff(timing, gap.attempts + 2);
  // Earlier days can take long, and must not hold up the daily run.
  const urgent = now() - gap.until < DAY_MS;
  try {
    if (await fill(feed, gap, { signal, urgent })) await removeGap(db, gap.id);
    else await postponeGap(db, gap.id, retryAt(), null);
    if (!(await owedMinutes(db, source))?.error)
      await reporter.clear('gap', 'has no gap that it cannot fill');
  } catch (error) {
    signal.throwIfAborted();
    const reason = messageOf(error);
    log.warn({ source, reason }, 'Could not fill a gap');
    await postponeGap(db, gap.id, retryAt(), reason);
    if (gap.attempts + 1 >= PATIENCE) await reporter.raise('gap', `has a gap that it cannot fill. ${reason}`);
  }
}

/** Whether the gap is dealt with. */
async function fill(feed: Feed, gap: Gap, call: Call): Promise<boolean> {
  const { context, provider, stream } = feed;
  const { db } = context.database;
  const calendar = (await loadCalendars(db)).XNYS;
  if (gap.until <= earliestOwed(context.now())) {
    const { from, to } = daysOf(gap);
    const message = `A gap in ${stream.source}'s live bars is too old to be filled. Run: barkeep backfill --timeframe 1m --from ${from} --to ${to}`;
    await appendEvents(db, [{ type: 'stream.gap-expired', message, data: { tickers: gap.tickers } }]);
    return true;
  }
  if (gap.tickers.includes(EVERY_TICKER)) {
    const tickers = (await provider.listTickers?.(call)) ?? [];
    if (tickers.length === 0) throw new Error(`${provider.name} listed no tickers.`);
    await context.database.transaction(async (tx) => {
      await addGaps(tx.db, stream.source, inGroups({ ...gap, tickers }));
      await removeGap(tx.db, gap.id);
    });
    return true;
  }
  const arrivals = await fetchGap(feed, gap, call);
  await storeBars(feed, gap, arrivals);
  if (arrivals.some(({ reply }) => reply.bars.size > 0) || !meetsHours(calendar, gap, 'regular')) return true;
  const nothing = `${provider.name} returned no bars for ${someOf(gap.tickers)} from ${new Date(gap.since).toISOString()}`;
  if (gap.tickers.length >= SUSPICIOUS_SILENCE) throw new Error(`${nothing}, though the market was open.`);
  if (gap.attempts + 1 < PATIENCE) return false;
  await appendEvents(db, [
    { type: 'stream.gap-empty', message: `${nothing}, which is taken to mean no trades.` },
  ]);
  return true;
}

async function fetchGap({ context, provider, stream }: Feed, gap: Gap, call: Call): Promise<Arrival[]> {
  const query = { range: daysOf(gap), timeframe: '1m', minutes: gap, source: stream.source } as const;
  const arrivals: Arrival[] = [];
  for (let start = 0; start < gap.tickers.length; start += provider.tickersPerBarQuery) {
    const tickers = gap.tickers.slice(start, start + provider.tickersPerBarQuery);
    const requests: string[] = [];
    try {
      const reply = await provider.bars(
        { ...query, tickers },
        { ...call, onRequest: (path) => requests.push(path) },
      );
      arrivals.push({ reply, fetch: { request: requests[0] ?? 'not sent', httpRequests: requests.length } });
      for (const [ticker, reason] of reply.refused ?? []) context.log.warn({ ticker }, reason);
    } catch (error) {
      // A ticker that the provider does not know has no bars to miss.
      if (!(error instanceof ProviderError && error.kind === 'symbol' && tickers.length === 1)) throw error;
      context.log.warn({ ticker: tickers[0] }, error.message);
    }
  }
  return arrivals;
}
