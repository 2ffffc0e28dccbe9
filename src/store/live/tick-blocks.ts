// Changes to a stream's blocks of ticks. Each needs the lock of `lockTicks`.

import { sql } from 'kysely';
import { type Amendment, amend, rowsNamed } from '../../market/amendments.js';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import type { Minutes } from '../../market/minutes.js';
import type { TickBuffer } from '../../market/tick-buffer.js';
import { tickTime } from '../../market/ticks.js';
import { integers } from '../arrays.js';
import type { Db, Transaction } from '../database.js';
import { encodeBlocks } from '../ticks/blocks.js';
import { type BlockSpan, blocksOf, readBlocks } from '../ticks/read.js';
import { insertBlocks, type PendingBlock, retireBlocks } from '../ticks/write.js';

/** Up to 14 MB as columns. */
const BLOCKS_AT_ONCE = 64;

/** One series' session, and the fetch that changes it. */
export interface LiveSession {
  readonly kind: TickKind;
  readonly seriesId: number;
  readonly session: IsoDate;
  readonly fetchId: number;
}

/** Leaves out those that a backfill has stored whole, to which a stream must not add. */
export async function notBackfilled<Session extends Pick<LiveSession, 'seriesId' | 'session'>>(
  db: Db,
  sessions: readonly Session[],
): Promise<Session[]> {
  const { rows } = await sql<{ isLive: boolean | null }>`
    select (select is_live from tick_blocks b
            where (b.series_id, b.session) = (given.series_id, given.session) and replaced_by is null limit 1) as "isLive"
    from unnest(${integers(sessions.map(({ seriesId }) => seriesId))}, ${sessions.map(({ session }) => session)}::date[])
      with ordinality given (series_id, session, position)
    order by position`.execute(db);
  return sessions.filter((_, position) => rows[position]?.isLive !== false);
}

export function appendTicks(
  tx: Transaction,
  additions: readonly (LiveSession & { readonly ticks: TickBuffer })[],
): Promise<void> {
  const writes = additions.map(({ ticks, ...session }) => {
    ticks.sort();
    return { ...session, blocks: encodeBlocks(ticks).map((block) => ({ ...block, content: () => block })) };
  });
  return insertBlocks(tx, writes, true);
}

function retire({ db }: Transaction, { fetchId }: LiveSession, blocks: readonly BlockSpan[]): Promise<void> {
  const ids = blocks.map(({ id }) => id);
  return retireBlocks(db, ids, fetchId);
}

/** What a session holds of a stretch of time. */
export interface StoredWindow {
  readonly count: number;
  /** The times of its first and last tick, or infinities if it has none. */
  readonly firstTime: number;
  readonly lastTime: number;
  replaceWith(blocks: readonly PendingBlock[]): Promise<void>;
}

/** Its edges are whole milliseconds, so a tick is on the same side of them whether or not it has its nanoseconds. */
export async function storedWindow(tx: Transaction, of: LiveSession, window: Minutes): Promise<StoredWindow> {
  const [since, until] = [tickTime(of.session, window.since), tickTime(of.session, window.until)];
  const isInside = (time: number): boolean => since <= time && time < until;
  const outdated: BlockSpan[] = [];
  const rests: TickBuffer[] = [];
  let [count, firstTime, lastTime] = [0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const block of await blocksOf(tx.db, of)) {
    if (block.lastTime < since || block.firstTime >= until) continue;
    let inside: Omit<BlockSpan, 'id'> = block;
    if (!isInside(block.firstTime) || !isInside(block.lastTime)) {
      const ticks = await readBlocks(tx.db, of, [block]);
      const times = [...ticks.columns.time.subarray(0, ticks.length)];
      ticks.keep(times.flatMap((time, row) => (isInside(time) ? [] : row)));
      const own = times.filter(isInside);
      if (own.length === 0) continue;
      inside = { count: own.length, firstTime: Math.min(...own), lastTime: Math.max(...own) };
      rests.push(ticks);
    }
    outdated.push(block);
    count += inside.count;
    [firstTime, lastTime] = [Math.min(firstTime, inside.firstTime), Math.max(lastTime, inside.lastTime)];
  }
  return {
    count,
    firstTime,
    lastTime,
    async replaceWith(blocks) {
      await retire(tx, of, outdated);
      await insertBlocks(tx, [{ ...of, blocks }], true);
      await appendTicks(
        tx,
        rests.map((ticks) => ({ ...of, ticks })),
      );
    },
  };
}

/**
 * Rewrites the blocks that hold the amended trades, searching from the latest.
 * @param window Where to search, if not in the whole session.
 */
export async function amendTrades<Given extends Amendment>(
  tx: Transaction,
  of: LiveSession,
  amendments: readonly Given[],
  window?: Minutes,
): Promise<{ applied: Given[]; unmatched: Given[] }> {
  const blocks = (await blocksOf(tx.db, of)).filter(
    ({ firstTime, lastTime }) =>
      !window ||
      (lastTime >= tickTime(of.session, window.since) && firstTime < tickTime(of.session, window.until)),
  );
  const applied: Given[] = [];
  let unmatched = [...amendments];
  while (blocks.length > 0 && unmatched.length > 0) {
    const searched = blocks.splice(-BLOCKS_AT_ONCE);
    const all = await readBlocks(tx.db, of, searched);
    const times = unmatched.flatMap((each) => rowsNamed(all, each)).map((row) => all.columns.time[row] ?? 0);
    const holders = searched.filter(({ firstTime, lastTime }) =>
      times.some((time) => firstTime <= time && time <= lastTime),
    );
    if (holders.length === 0) continue;
    const ticks = await readBlocks(tx.db, of, holders);
    const changes = unmatched.filter((each) => amend(ticks, each));
    unmatched = unmatched.filter((each) => rowsNamed(ticks, each).length === 0);
    if (changes.length === 0) continue;
    applied.push(...changes);
    await retire(tx, of, holders);
    await appendTicks(tx, [{ ...of, ticks }]);
  }
  return { applied, unmatched };
}
