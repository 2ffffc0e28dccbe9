// The one way in which stored bars are read into columns.

import { sql } from 'kysely';
import { BarBuffer } from '../../market/bar-buffer.js';
import {
  type Bars,
  COLUMNS,
  type Column,
  filterBars,
  firstRowFrom,
  type Span,
  selectBars,
  sliceBars,
} from '../../market/bar-columns.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';
import { storedBy } from './as-of.js';
import { SLACK_BYTES } from './blocks/bits.js';
import { SentBlocks, WITHOUT_RECORDS } from './blocks/decode.js';
import { receiveRows, rowColumns, sendRows } from './row-format.js';
import { BAR_TABLES, type SeriesWindow, windowsSql } from './tables.js';

const RECENT_FETCHES = 8192;
const MOST_REMEMBERED_FETCHES = 100_000;

export interface StoredSpan extends Span {
  readonly hasBlocks: boolean;
}

/** The bars of many series, those of each together and in ascending order. `origin` is the fetch's id. */
export interface StoredBars {
  readonly bars: Bars;
  /** By series id. One without bars has none. */
  readonly spans: ReadonlyMap<number, StoredSpan>;
  /** How many of them are rows, and not in a block. */
  readonly rows: number;
}

interface Selection {
  /** Adds the earlier versions that stood then. */
  readonly asOf?: Date;
  /** Reads only `day` and `time`, which for a block is a twentieth of the bytes. */
  readonly timesOnly?: boolean;
  /** Columns whose values nobody will look at. They may hold anything. */
  readonly unread?: ReadonlySet<Column>;
  /** A buffer to write over, for a caller that reads again and again. */
  readonly into?: BarBuffer;
}

export type Economy = Pick<Selection, 'unread' | 'into'>;

/** Each read decodes its blocks before another can begin, so those of the usual size share this. */
const received = Buffer.allocUnsafeSlow(4 * 2 ** 20);

function receiveBlocks(sent: readonly string[]): SentBlocks {
  const most = Math.ceil(sent.reduce((sum, { length }) => sum + length, 0) * 0.75) + SLACK_BYTES;
  const bytes = most <= received.length ? received : Buffer.allocUnsafe(most);
  return new SentBlocks(
    bytes,
    sent.reduce((at, text) => at + bytes.write(text, at, 'base64'), 0),
  );
}

function sortSpan(bars: BarBuffer, start: number): void {
  const { time, length } = bars;
  let isSorted = true;
  for (let row = start + 1; row < length; row++) isSorted &&= (time[row - 1] ?? 0) < (time[row] ?? 0);
  if (isSorted) return;
  const rows = Array.from({ length: length - start }, (_, offset) => start + offset);
  const sorted = selectBars(
    bars,
    rows.sort((a, b) => (time[a] ?? 0) - (time[b] ?? 0)),
  );
  bars.length = start;
  bars.addSpan(sorted, { start: 0, end: sorted.length });
}

/**
 * What lies in the windows, which must not overlap, and the rest of each block that does. One statement reads
 * blocks and rows, so that a bar which is being packed comes exactly once.
 */
export async function selectStored(
  db: Db,
  timeframe: Timeframe,
  given: readonly SeriesWindow[],
  { asOf, timesOnly, unread, into }: Selection = {},
): Promise<StoredBars> {
  const isIntraday = timeframe !== '1d';
  const bars = into ?? new BarBuffer(isIntraday);
  bars.length = 0;
  const spans = new Map<number, StoredSpan>();
  if (given.length === 0) return { bars, spans, rows: 0 };
  const tables = BAR_TABLES[timeframe];
  const { windows, hasBlock, hasRow } = windowsSql(timeframe, given);
  const columns = sql.raw(rowColumns(isIntraday));
  const earlier = asOf
    ? sql`union all select ${columns} from ${sql.id(tables.revisions)} r
          where ${hasRow} and ${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)}`
    : sql``;
  // "offset 0" keeps each window an index lookup, even before the tables have statistics.
  // One text for all windows would take Postgres twice as long, for the memory that it must map.
  const { rows: sent } = await sql<{ blocks: string | null; rows: string | null }>`
    with w as materialized (select * from ${windows})
    select blocks, null as rows from w, lateral (
      select encode(string_agg(record_send(${timesOnly ? sql.raw(WITHOUT_RECORDS) : sql`b`}), ''), 'base64') as blocks
      from ${sql.id(tables.blocks)} b where ${hasBlock} having count(*) > 0) b
    union all
    select null, ${sendRows(isIntraday)} from w, lateral (
      select ${columns} from ${sql.id(tables.rows)} r where ${hasRow} ${earlier} offset 0) r`.execute(db);

  const blocks = receiveBlocks(sent.flatMap((part) => part.blocks ?? []));
  const rows = receiveRows(sent.find((part) => part.rows)?.rows ?? null, isIntraday);
  bars.reserve(blocks.bars + rows.bars.length);
  const wanted = Object.fromEntries(
    COLUMNS.map((name) => [name, unread?.has(name) ? undefined : bars[name]]),
  );
  for (const seriesId of new Set([...blocks.bySeries.keys(), ...rows.bySeries.keys()])) {
    const start = bars.length;
    for (const block of blocks.bySeries.get(seriesId) ?? []) {
      const first = blocks.decodeTimes(block, bars);
      if (!timesOnly) blocks.decodeValues(block, wanted, first, bars.length);
    }
    const hasBlocks = bars.length > start;
    for (const row of rows.bySeries.get(seriesId) ?? []) bars.addRow(rows.bars, row);
    sortSpan(bars, start);
    spans.set(seriesId, { start, end: bars.length, hasBlocks });
  }
  return { bars, spans, rows: rows.bars.length };
}

export function fetchesIn({ origin, length }: Bars): number[] {
  const ids = new Set<number>();
  // A look into the set for each bar would take longer than decoding it.
  const recent = new Int32Array(RECENT_FETCHES).fill(-1);
  for (let row = 0; row < length; row++) {
    const id = (origin[row] ?? 0) | 0;
    if (recent[id % RECENT_FETCHES] === id) continue;
    recent[id % RECENT_FETCHES] = id;
    ids.add(id);
  }
  return [...ids];
}

/** An earlier time to read as of. It remembers which fetches came after it, as a large read meets each many times. */
export class PastMoment {
  readonly #isLater = new Map<number, boolean>();

  constructor(readonly asOf: Date) {}

  async laterFetchesIn(db: Db, bars: Bars): Promise<Set<number>> {
    const ids = fetchesIn(bars);
    const later = new Set(ids.filter((id) => this.#isLater.get(id)));
    const unknown = ids.filter((id) => !this.#isLater.has(id));
    if (unknown.length === 0) return later;
    const { rows } = await sql<{ ids: number[] | null }>`
      select json_agg(id) as ids from fetches
      where id = any(${integers(unknown)}) and stored_at > ${this.asOf}`.execute(db);
    for (const id of rows[0]?.ids ?? []) later.add(id);
    if (this.#isLater.size > MOST_REMEMBERED_FETCHES) this.#isLater.clear();
    for (const id of unknown) this.#isLater.set(id, later.has(id));
    return later;
  }
}

/** Each window's bars in ascending order, as they stood at a moment. A series may have one window only. */
export async function selectBarsOf(
  db: Db,
  timeframe: Timeframe,
  windows: readonly SeriesWindow[],
  past?: PastMoment,
  economy: Economy = {},
): Promise<Bars[]> {
  if (new Set(windows.map(({ seriesId }) => seriesId)).size < windows.length)
    throw new Error('A series was asked for twice in one read.');
  const { bars, spans } = await selectStored(db, timeframe, windows, { ...economy, asOf: past?.asOf });
  const later = past ? await past.laterFetchesIn(db, bars) : new Set();
  return windows.map(({ seriesId, firstDay, lastDay }) => {
    const { start = 0, end = 0 } = spans.get(seriesId) ?? {};
    const all = sliceBars(bars, start, end);
    const own = sliceBars(all, firstRowFrom(all, firstDay), firstRowFrom(all, lastDay + 1));
    return later.size === 0 ? own : filterBars(own, (row) => !later.has(own.origin[row]));
  });
}
