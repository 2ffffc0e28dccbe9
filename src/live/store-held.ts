import { TICK_KINDS, type TickKind } from '../market/dataset.js';
import { localDate, NEW_YORK } from '../market/dates.js';
import type { Minutes } from '../market/minutes.js';
import type { TickBuffer } from '../market/tick-buffer.js';
import { msOf } from '../market/ticks.js';
import type { UnreadableRow } from '../providers/provider.js';
import type { Transaction } from '../store/database.js';
import { forgetAmendments, saveAmendments } from '../store/live/amendments.js';
import { addGaps, advanceProgress, gapsOn, isSuperseded } from '../store/live/gaps.js';
import { amendTrades, appendTicks, type LiveSession } from '../store/live/tick-blocks.js';
import { channelOf, type Feed } from './context.js';
import { earliestOwed, fetchLag } from './gaps.js';
import type { HeldSession, HeldTicks } from './held-ticks.js';
import { type Written, writeTicks } from './write-ticks.js';

type Part = HeldSession & LiveSession;

/**
 * Stores the ticks that came over the socket, and then notes how far the stream has got.
 * @param owedUntil Where the last gap ends.
 */
export async function storeHeld(
  feed: Feed,
  held: HeldTicks,
  owedUntil: Readonly<Record<TickKind, number>>,
): Promise<void> {
  const fetch = { request: feed.stream.url, httpRequests: 0 };
  for (const kind of TICK_KINDS) {
    const { sessions, rejected, newest } = held.kinds[kind];
    if (sessions.size + rejected.length === 0) continue;
    await writeTicks(feed, { kind, fetch, rejected, parts: [...sessions.values()] }, async (tx, parts) => {
      // A holder that was frozen wakes with ticks that its successor has fetched.
      if (await isSuperseded(tx.db, channelOf(feed, kind), feed.runId))
        throw new Error('Another process has taken over.');
      return write(feed, tx, parts, owedUntil[kind]);
    });
    await advanceProgress(feed.context.database.db, channelOf(feed, kind), newest);
  }
}

async function write(
  feed: Feed,
  tx: Transaction,
  parts: readonly Part[],
  owedUntil: number,
): Promise<Written> {
  const now = feed.context.now();
  const dueAt = now + feed.context.timing.lateMs;
  // REST may have filled in a tick that is this late, and it would then be there twice. So it becomes a gap.
  const fetchedUntil = Math.min(owedUntil, now - fetchLag(feed.stream));
  for (const { ticker, kind, ticks } of parts) {
    const late = removeBefore(ticks, fetchedUntil);
    if (late) await addGaps(tx.db, channelOf(feed, kind), [{ ...late, tickers: [ticker], dueAt }]);
  }
  await appendTicks(tx, parts);

  let [added, revised] = [parts.reduce((sum, { ticks }) => sum + ticks.length, 0), 0];
  const rejected: UnreadableRow[] = [];
  for (const part of parts.filter(({ amendments }) => amendments.length > 0)) {
    const { ticker, session, amendments } = part;
    await forgetAmendments(tx.db, localDate(earliestOwed('trades', now), NEW_YORK));
    await saveAmendments(tx.db, feed.stream.source, part, amendments);
    const { applied, unmatched } = await amendTrades(tx, part, amendments);
    added += applied.filter(({ replacement }) => replacement).length;
    revised += applied.length;
    // A trade that is still owed is amended when it comes.
    if (unmatched.length === 0) continue;
    if ((await gapsOn(tx.db, channelOf(feed, 'trades'), [ticker], session)).length > 0) continue;
    rejected.push(
      ...unmatched.map(({ row }) => ({ ticker, date: session, reason: 'amends no stored trade', row })),
    );
  }
  return { added, revised, rejected };
}

/** Takes out the ticks before an epoch millisecond, and returns the time that they span and their number. */
function removeBefore(ticks: TickBuffer, before: number): (Minutes & { leastTicks: number }) | undefined {
  const kept: number[] = [];
  let [since, until] = [before, 0];
  for (let row = 0; row < ticks.length; row++) {
    const ms = msOf(ticks.session, ticks.columns.time[row] ?? 0);
    if (ms >= before) kept.push(row);
    else [since, until] = [Math.min(since, ms), Math.max(until, ms + 1)];
  }
  const leastTicks = ticks.length - kept.length;
  if (leastTicks === 0) return undefined;
  ticks.keep(kept);
  return { since, until, leastTicks };
}
