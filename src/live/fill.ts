import { messageOf } from '../base/errors.js';
import type { Channel } from '../market/channel.js';
import { DAY_MS } from '../market/dates.js';
import { daysOf } from '../market/minutes.js';
import { ProviderError } from '../providers/provider-error.js';
import { appendEvents } from '../store/alerts/events.js';
import { type Gap, nextGap, owedMinutes, postponeGap, removeGap } from '../store/live/gaps.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { channelOf, type Feed } from './context.js';
import { fillBars } from './fill-bars.js';
import { fillTicks } from './fill-ticks.js';
import { earliestOwed, PATIENCE } from './gaps.js';
import type { Reporter } from './reporter.js';
import { backoff, pause } from './timing.js';

/** Fetches what a channel has missed, as it falls due, until the signal aborts or the plan proves to lack it. */
export async function fillGaps(
  feed: Feed,
  channel: Channel,
  reporter: Reporter,
  signal: AbortSignal,
): Promise<void> {
  const { database, timing, log, now } = feed.context;
  const of = channelOf(feed, channel);
  while (!signal.aborted) {
    try {
      const gap = await nextGap(database.db, of, now());
      if (!gap) await pause(timing.pollMs, signal);
      else if (!(await attempt(feed, gap, reporter, signal))) return;
    } catch (error) {
      if (!signal.aborted) log.warn({ ...of, reason: messageOf(error) }, 'Could not look for gaps');
      await pause(timing.pollMs, signal);
    }
  }
}

/** Whether it is worth asking for more. */
async function attempt(feed: Feed, gap: Gap, reporter: Reporter, signal: AbortSignal): Promise<boolean> {
  const { database, timing, log, now } = feed.context;
  const { db } = database;
  const { source } = feed.stream;
  const retryAt = (): number => now() + backoff(timing, gap.attempts + 2);
  try {
    if (await fill(feed, gap, signal)) await removeGap(db, gap.id);
    else await postponeGap(db, gap.id, retryAt() + (gap.channel === 'bars' ? 0 : timing.lateMs), null);
    if (!(await owedMinutes(db, source))?.error)
      await reporter.clear('gap', 'has no gap that it cannot fill');
    return true;
  } catch (error) {
    signal.throwIfAborted();
    const reason = messageOf(error);
    log.warn({ source, reason }, 'Could not fill a gap');
    await postponeGap(db, gap.id, retryAt(), reason);
    const isHopeless = gap.channel !== 'bars' && lacksKind(error);
    if (isHopeless || gap.attempts + 1 >= PATIENCE)
      await reporter.raise('gap', `has a gap that it cannot fill. ${reason}`);
    return !isHopeless;
  }
}

/** A refusal that names a timeframe, or recent data, is about these minutes alone. */
function lacksKind(error: unknown): boolean {
  return error instanceof ProviderError && error.kind === 'plan' && !/timeframe|recent/i.test(error.message);
}

/** Whether the gap is dealt with. */
async function fill(feed: Feed, gap: Gap, signal: AbortSignal): Promise<boolean> {
  const { context, stream } = feed;
  const { db } = context.database;
  const { channel, tickers } = gap;
  if (gap.until <= earliestOwed(channel, context.now())) {
    const { from, to } = daysOf(gap);
    const what = channel === 'bars' ? '--timeframe 1m' : `${tickers.join(' ')} --timeframe ${channel}`;
    const message = `A gap in ${stream.source}'s live ${channel} is too old to be filled. Run: barkeep backfill ${what} --from ${from} --to ${to}`;
    await appendEvents(db, [{ type: 'stream.gap-expired', message, data: { tickers } }]);
    return true;
  }
  const calendar = (await loadCalendars(db)).XNYS;
  // Ticks and earlier days can take long, and must not hold up the daily run.
  return channel === 'bars'
    ? fillBars(feed, gap, calendar, { signal, urgent: context.now() - gap.until < DAY_MS })
    : fillTicks(feed, channel, gap, calendar, { signal, urgent: false });
}
