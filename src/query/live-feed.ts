import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../base/errors.js';
import type { Db } from '../store/database.js';
import { fetchFrontier, type LivePosition, readLiveBars } from '../store/live/feed.js';
import { requireResolved, requireWellFormed, resolveSymbols } from '../symbols/resolve.js';
import { aheadOfRecord, type Feed, type Message, PAGE } from './feed.js';
import { toRow } from './rows.js';

const MAX_LIVE_SYMBOLS = 100;
const LOAD_POLL_MS = 50;

/** A fetch number below which nothing more can commit. It waits for the loads that could, and holds none up. */
async function settledFetch(db: Db): Promise<number> {
  const { newest, loads } = await fetchFrontier(db);
  for (let pending = loads; pending.length > 0; ) {
    await sleep(LOAD_POLL_MS);
    const { loads: current } = await fetchFrontier(db);
    pending = pending.filter((load) => current.includes(load));
  }
  return newest;
}

const pastFetch = (fetch: number): LivePosition => [fetch + 1, 0, 0];

/** Live bars and their corrections after a position, or from now on. */
export async function liveFeed(
  db: Db,
  now: () => number,
  symbols: readonly string[],
  after: LivePosition | undefined,
): Promise<Feed> {
  requireWellFormed(symbols);
  const ids = requireResolved(await resolveSymbols(db, symbols)).map(({ id }) => id);
  if (ids.length > MAX_LIVE_SYMBOLS)
    throw new UsageError(`A connection follows ${MAX_LIVE_SYMBOLS} symbols at most. Open several.`);
  const { newest } = await fetchFrontier(db);
  if (after && after[0] > newest + 1) throw aheadOfRecord(after.join('-'));
  let position = after ?? pastFetch(await settledFetch(db));
  return {
    opening: { event: 'ready', id: position.join('-'), data: { complete: true } },
    async next(): Promise<Message[]> {
      const through = await settledFetch(db);
      if (through < position[0]) return [];
      const bars = await readLiveBars(db, ids, { after: position, through, limit: PAGE, now: now() });
      position = bars[PAGE - 1]?.position ?? pastFetch(through);
      return bars.map((bar) => ({
        event: 'message',
        id: bar.position.join('-'),
        data: toRow(bar.symbol, bar),
      }));
    },
  };
}
