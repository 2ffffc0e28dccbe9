import { someOf } from '../base/words.js';
import type { NyseCalendar } from '../market/calendar.js';
import { daysOf } from '../market/minutes.js';
import type { Call } from '../providers/provider.js';
import { ProviderError } from '../providers/provider-error.js';
import { EVERY_TICKER } from '../providers/stream.js';
import { appendEvents } from '../store/alerts/events.js';
import { addGaps, type Gap, removeGap } from '../store/live/gaps.js';
import { channelOf, type Feed } from './context.js';
import { inGroups, isLastDoubt, meetsHours } from './gaps.js';
import { type Arrival, storeBars } from './store-bars.js';

/** So many tickers without one bar among them are the provider's fault, and stay owed. */
const SUSPICIOUS_SILENCE = 10;

/** Returns whether the gap is dealt with. */
export async function fillBars(feed: Feed, gap: Gap, calendar: NyseCalendar, call: Call): Promise<boolean> {
  const { context, provider } = feed;
  const { db } = context.database;
  if (gap.tickers.includes(EVERY_TICKER)) {
    const tickers = (await provider.listTickers?.(call)) ?? [];
    if (tickers.length === 0) throw new Error(`${provider.name} listed no tickers.`);
    await context.database.transaction(async (tx) => {
      await addGaps(tx.db, channelOf(feed, 'bars'), inGroups('bars', { ...gap, tickers }));
      await removeGap(tx.db, gap.id);
    });
    return true;
  }
  const arrivals = await fetchGap(feed, gap, call);
  await storeBars(feed, gap, arrivals);
  if (arrivals.some(({ reply }) => reply.bars.size > 0) || !meetsHours(calendar, gap, 'regular')) return true;
  const nothing = `${provider.name} returned no bars for ${someOf(gap.tickers)} from ${new Date(gap.since).toISOString()}`;
  if (gap.tickers.length >= SUSPICIOUS_SILENCE) throw new Error(`${nothing}, though the market was open.`);
  if (!isLastDoubt(gap)) return false;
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
