import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { TickKind } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { TickBuffer } from '../../market/tick-buffer.js';
import { storedBy } from '../bars/as-of.js';
import type { Db } from '../database.js';
import { decodeBlock } from './blocks.js';
import { SLACK_BYTES } from './fields.js';

/** About 3 MB as columns. */
const TICKS_AT_ONCE = 32_768;
/** What `varbit_send` puts before the bits. */
const LENGTH_BYTES = 4;

/** One source's ticks of one session. */
export interface TickSession {
  readonly kind: TickKind;
  readonly seriesId: number;
  readonly source: string;
  readonly session: IsoDate;
  /** Whether they are a stream's, and so may not be all. */
  readonly isLive: boolean;
}

export interface TickSelection {
  readonly instrumentId: number;
  readonly kind: TickKind;
  readonly range: DateRange;
  readonly source?: string;
  readonly asOf?: Date;
}

function standsAt(asOf: Date | undefined): RawBuilder<boolean> {
  return asOf
    ? sql`${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)}`
    : sql`replaced_by is null`;
}

/** In order, each from the best source that has it. A whole session goes before a stream's, as in the SQL views. */
export async function tickSessions(db: Db, selection: TickSelection): Promise<TickSession[]> {
  const { instrumentId, kind, range, source, asOf } = selection;
  const { rows } = await sql<TickSession>`
    select distinct on (session) dataset as kind, s.id as "seriesId", o.name as source, session, is_live as "isLive"
    from series s join sources o on o.id = s.source_id, lateral (
      select distinct session, is_live from tick_blocks
      where series_id = s.id and session between ${range.from} and ${range.to} and ${standsAt(asOf)}) stored
    where instrument_id = ${instrumentId} and dataset = ${kind} and o.name = coalesce(${source ?? null}, o.name)
    order by session, is_live, o.rank, o.id`.execute(db);
  return rows;
}

export interface BlockSpan {
  readonly id: number;
  readonly count: number;
  readonly firstTime: number;
  readonly lastTime: number;
}

/** In order of time. */
export async function blocksOf(
  db: Db,
  { seriesId, session }: Pick<TickSession, 'seriesId' | 'session'>,
  asOf?: Date,
): Promise<BlockSpan[]> {
  const { rows } = await sql<BlockSpan>`
    select id, count, first_time as "firstTime", last_time as "lastTime" from tick_blocks
    where series_id = ${seriesId} and session = ${session} and ${standsAt(asOf)}
    order by first_time, last_time, id`.execute(db);
  return rows;
}

interface SentBlock {
  readonly count: number;
  readonly labels: string[];
  readonly base64: string;
}

async function fetchBlocks(db: Db, blocks: readonly BlockSpan[]): Promise<SentBlock[]> {
  const { rows } = await sql<SentBlock>`
    select count, labels, encode(varbit_send(records), 'base64') as base64
    from unnest(${blocks.map(({ id }) => id)}::int8[]) with ordinality wanted (id, position), lateral (
      select count, labels, records from tick_blocks where id = wanted.id offset 0) block
    order by position`.execute(db);
  return rows;
}

function decode(sent: readonly SentBlock[], ticks: TickBuffer): TickBuffer {
  for (const { base64, ...block } of sent) {
    const bytes = Buffer.allocUnsafe(Math.ceil(0.75 * base64.length) + SLACK_BYTES);
    decodeBlock({ ...block, records: bytes.subarray(LENGTH_BYTES, bytes.write(base64, 'base64')) }, ticks);
  }
  ticks.sort();
  return ticks;
}

/** The ticks of some blocks of one session, in order. */
export async function readBlocks(
  db: Db,
  of: Pick<TickSession, 'kind' | 'session'>,
  blocks: readonly BlockSpan[],
): Promise<TickBuffer> {
  return decode(await fetchBlocks(db, blocks), new TickBuffer(of.kind, of.session));
}

/** Blocks overlap where ticks came out of order. Those are read together, so that they can be sorted. */
function readTogether(blocks: readonly BlockSpan[]): BlockSpan[][] {
  const groups: BlockSpan[][] = [];
  let [count, lastTime] = [TICKS_AT_ONCE, Number.NEGATIVE_INFINITY];
  for (const block of blocks) {
    if (count >= TICKS_AT_ONCE && block.firstTime >= lastTime) {
      groups.push([]);
      count = 0;
    }
    present(groups.at(-1)).push(block);
    count += block.count;
    lastTime = Math.max(lastTime, block.lastTime);
  }
  return groups;
}

/**
 * A session's ticks in order, a part at a time. Postgres reads the next part while the caller has this one. Each is
 * written over the one before, since new memory costs more than decoding does.
 */
export async function* readSession(db: Db, session: TickSession, asOf?: Date): AsyncGenerator<TickBuffer> {
  const groups = readTogether(await blocksOf(db, session, asOf));
  const start = (group: readonly BlockSpan[] | undefined): Promise<SentBlock[]> | undefined => {
    const sent = group && fetchBlocks(db, group);
    sent?.catch(() => undefined);
    return sent;
  };
  const buffer = new TickBuffer(session.kind, session.session);
  let next = start(groups.shift());
  try {
    while (next) {
      const sent = await next;
      next = start(groups.shift());
      yield decode(sent, buffer.empty());
    }
  } finally {
    // No query may outlast the caller's snapshot.
    await next?.catch(() => undefined);
  }
}

/** How many ticks a source has of each session, a stream's included. */
export async function countTicks(
  db: Db,
  { instrumentId, kind, range, source }: Omit<TickSelection, 'asOf'>,
): Promise<Map<IsoDate, number>> {
  const { rows } = await sql<{ session: IsoDate; count: number }>`
    select session, sum(count)::int as count
    from series s join sources o on o.id = s.source_id join tick_blocks b on b.series_id = s.id
    where instrument_id = ${instrumentId} and dataset = ${kind} and o.name = ${source}
      and session between ${range.from} and ${range.to} and replaced_by is null
    group by session`.execute(db);
  return new Map(rows.map(({ session, count }) => [session, count]));
}

export async function hasTicks(db: Db, seriesId: number, days: DateRange): Promise<boolean> {
  const { rows } = await sql`
    select from tick_blocks where series_id = ${seriesId} and session between ${days.from} and ${days.to} limit 1`.execute(
    db,
  );
  return rows.length > 0;
}
