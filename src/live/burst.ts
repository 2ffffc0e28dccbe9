import { DAY_MS, MINUTE_MS } from '../market/dates.js';
import { contains, startOfMinute } from '../market/minutes.js';
import { canonicalTicker } from '../market/ticker.js';
import type { StreamedBar } from '../providers/stream.js';
import { isTime, UsBars } from '../providers/us-bars.js';
import { advanceProgress } from '../store/live/gaps.js';
import { channelOf, type Feed } from './context.js';
import { SKEW_MS } from './gaps.js';
import { storeBars } from './store-bars.js';

/** Stores the bars that came over the socket, and then notes how far the stream has got. Returns whether any was usable. */
export async function storeBurst(feed: Feed, burst: readonly StreamedBar[]): Promise<boolean> {
  const { context, stream } = feed;
  const now = context.now();
  const plausible = { since: now - DAY_MS, until: startOfMinute(now + SKEW_MS) };
  const found = new UsBars('1m', now, plausible);
  let [oldest, newest] = [plausible.until - MINUTE_MS, 0];
  for (const { ticker: given, time, row } of burst) {
    const ticker = given !== null && canonicalTicker(given) ? given : null;
    if (isTime(time) && (time % MINUTE_MS !== 0 || !contains(plausible, time))) {
      const reason = `${new Date(time).toISOString()} is not the start of a minute that has just ended`;
      found.unreadable.push({ ticker, reason, row });
      continue;
    }
    found.add(ticker, time, row);
    if (isTime(time)) [oldest, newest] = [Math.min(oldest, time), Math.max(newest, time)];
  }
  const fetch = { request: stream.url, httpRequests: 0 };
  const hasBars = await storeBars(feed, { ...plausible, since: oldest }, [{ fetch, reply: found }]);
  await advanceProgress(context.database.db, channelOf(feed, 'bars'), newest);
  return hasBars;
}
