import { type RawBuilder, sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import { dayNumber, type IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { copyInto } from '../binary-copy.js';
import { type Db, lock, type Transaction } from '../database.js';
import type { TickBlock } from './blocks.js';

const COLUMNS =
  'first_time, last_time, series_id, session, count, fetch_id, is_live, digest, labels, records';
const FIXED_BYTES = 120;
const JSONB_VERSION = '\x01';

/** A block whose content may still be on disk. */
export interface PendingBlock extends Omit<TickBlock, 'labels' | 'records'> {
  content(): Pick<TickBlock, 'labels' | 'records'>;
}

/** Blocks of one series and session, from one fetch. */
export interface SessionWrite {
  readonly seriesId: number;
  readonly session: IsoDate;
  readonly fetchId: number;
  readonly blocks: readonly PendingBlock[];
}

export interface TickCounts {
  readonly added: number;
  /** The ticks of the blocks that gave way to others, whether or not each of them changed. */
  readonly revised: number;
  readonly unchanged: number;
}

/** Writers of a series take turns, and retention waits for them all. */
export async function lockTicks(db: Db, sourceId: number, seriesIds: readonly number[]): Promise<void> {
  await lock(db, 'load', sourceId, true);
  await sql`select from series where id = any(${integers(seriesIds)}) order by instrument_id for no key update`.execute(
    db,
  );
}

export function insertBlocks(
  tx: Transaction,
  writes: readonly SessionWrite[],
  isLive: boolean,
): Promise<void> {
  const rows = writes.flatMap((write) => write.blocks.map((block) => ({ write, block })));
  return copyInto(tx, `tick_blocks (${COLUMNS})`, rows, (out, { write, block }) => {
    const { labels, records } = block.content();
    const json = Buffer.from(JSONB_VERSION + JSON.stringify(labels));
    out.row(10, FIXED_BYTES + json.length + records.length);
    out.int8(block.firstTime);
    out.int8(block.lastTime);
    out.int4(write.seriesId);
    out.date(dayNumber(write.session));
    out.int4(block.count);
    out.int4(write.fetchId);
    out.bytes(Uint8Array.of(Number(isLive)));
    out.bytes(Buffer.from(block.digest, 'hex'));
    out.bytes(json);
    new Uint8Array(out.view.buffer).set(records, out.bits(8 * records.length));
  });
}

/** They stay as the earlier version, which `asOf` reads. */
export async function retireBlocks(db: Db, ids: readonly number[], fetchId: number): Promise<void> {
  if (ids.length > 0)
    await sql`update tick_blocks set replaced_by = ${fetchId} where id = any(${ids}::int8[])`.execute(db);
}

interface Standing {
  readonly id: number;
  readonly count: number;
  readonly digest: string;
  readonly isLive: boolean;
  /** Whether it is from a request that was made after ours. */
  readonly isNewer: boolean;
}

async function standingBlocks(db: Db, { seriesId, session, fetchId }: SessionWrite): Promise<Standing[]> {
  const { rows } = await sql<Standing>`
    select b.id, count, replace(digest::text, '-', '') as digest, is_live as "isLive",
           coalesce(not is_live and f.asked_at > (select asked_at from fetches where id = ${fetchId}), false) as "isNewer"
    from tick_blocks b join fetches f on f.id = b.fetch_id
    where series_id = ${seriesId} and session = ${session} and replaced_by is null`.execute(db);
  return rows;
}

const ticksIn = (blocks: readonly { count: number }[]): number =>
  blocks.reduce((sum, { count }) => sum + count, 0);

/** Makes each session hold just the given blocks. Those that it holds already are left as they are. */
export async function replaceSessions(
  tx: Transaction,
  sourceId: number,
  writes: readonly SessionWrite[],
): Promise<TickCounts> {
  const counts = { added: 0, revised: 0, unchanged: 0 };
  if (writes.length === 0) return counts;
  await lockTicks(
    tx.db,
    sourceId,
    writes.map(({ seriesId }) => seriesId),
  );
  const fresh: SessionWrite[] = [];
  for (const write of writes) {
    const standing = await standingBlocks(tx.db, write);
    if (standing.some(({ isNewer }) => isNewer)) {
      counts.unchanged += ticksIn(write.blocks);
      continue;
    }
    const unmatched = groupBy(standing, ({ digest, isLive }) => (isLive ? 'live' : digest));
    const blocks = write.blocks.filter(({ digest }) => !unmatched.get(digest)?.pop());
    const outdated = [...unmatched.values()].flat();
    await retireBlocks(
      tx.db,
      outdated.map(({ id }) => id),
      write.fetchId,
    );
    fresh.push({ ...write, blocks });
    counts.added += Math.max(ticksIn(blocks) - ticksIn(outdated), 0);
    counts.revised += ticksIn(outdated);
    counts.unchanged += ticksIn(write.blocks) - ticksIn(blocks);
  }
  await insertBlocks(tx, fresh, false);
  return counts;
}

/**
 * Gives some days of one series to another. A session that both have was one security's. The target's ticks then
 * stand, unless they are a stream's and the others are whole.
 */
export async function moveTicks(db: Db, from: number, to: number, days: DateRange): Promise<void> {
  const within = sql`session between ${days.from} and ${days.to}`;
  const fetchIn = (series: number): RawBuilder<unknown> => sql`
    select fetch_id from tick_blocks where series_id = ${series} and session = b.session and replaced_by is null`;
  await sql`
    update tick_blocks b set replaced_by = (${fetchIn(from)} and not is_live limit 1)
    where series_id = ${to} and ${within} and is_live and replaced_by is null`.execute(db);
  await sql`
    update tick_blocks b
    set series_id = ${to}, replaced_by = coalesce(replaced_by, case when exists (${fetchIn(to)}) then fetch_id end)
    where series_id = ${from} and ${within}`.execute(db);
}
