// Puts bars into the tables and takes them out, with no regard for what is there. The caller holds the locks.

import { sql } from 'kysely';
import { BarBuffer } from '../../market/bar-buffer.js';
import type { Bars, Span } from '../../market/bar-columns.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type CopyWriter, copyInto } from '../binary-copy.js';
import type { Db, Transaction } from '../database.js';
import { encodeBlocks } from './blocks/encode.js';
import { endOfPeriod, hasSlot, periodOf } from './blocks/periods.js';
import { NeededSlots } from './blocks/slots.js';
import { encodeRow, rowColumns } from './row-format.js';
import { BAR_TABLES, type SeriesWindow, windowsSql } from './tables.js';

/** Bars of one series in ascending order. `origin` is the fetch's id. */
export interface SeriesBars extends Span {
  readonly seriesId: number;
  readonly bars: Bars;
}

/** Single bars of any series. */
export class LooseBars {
  readonly bars: BarBuffer;
  readonly seriesIds: number[] = [];

  constructor(timeframe: Timeframe) {
    this.bars = new BarBuffer(timeframe !== '1d');
  }

  add(seriesId: number, from: Bars, row: number): void {
    this.bars.addRow(from, row);
    this.seriesIds.push(seriesId);
  }
}

/** The end of the rows from `start` on that can share a block. */
function endOfBlock({ day, time, isIntraday }: Bars, start: number, end: number): number {
  const first = periodOf(day[start] ?? 0, isIntraday);
  const last = endOfPeriod(first, isIntraday);
  let row = start;
  while (
    row < end &&
    (day[row] ?? 0) >= first &&
    (day[row] ?? 0) <= last &&
    hasSlot(time[row] ?? 0, isIntraday)
  )
    row++;
  return row;
}

/** `series` may lend the same buffer for each of its items. */
export async function insertBlocks(
  tx: Transaction,
  timeframe: Timeframe,
  series: Iterable<SeriesBars>,
): Promise<void> {
  const slots = new NeededSlots(timeframe);
  const slotless = new LooseBars(timeframe);
  function encode(out: CopyWriter, { seriesId, bars, start, end }: SeriesBars): void {
    for (let row = start; row < end; ) {
      const next = endOfBlock(bars, row, end);
      if (next === row) {
        slotless.add(seriesId, bars, row++);
        continue;
      }
      const period = periodOf(bars.day[row] ?? 0, bars.isIntraday);
      encodeBlocks(out, seriesId, period, bars, row, next);
      slots.add(period, bars.time[row] ?? 0, bars.time[next - 1] ?? 0);
      row = next;
    }
  }
  await copyInto(tx, BAR_TABLES[timeframe].blocks, series, encode);
  await slots.insert(tx.db);
  await insertRows(tx, timeframe, slotless);
}

export async function insertRows(
  tx: Transaction,
  timeframe: Timeframe,
  { bars, seriesIds }: LooseBars,
): Promise<void> {
  if (bars.length === 0) return;
  const target = `${BAR_TABLES[timeframe].rows} (${rowColumns(bars.isIntraday)})`;
  await copyInto(tx, target, seriesIds.entries(), (out, [row, seriesId]) =>
    encodeRow(out, seriesId, bars, row),
  );
}

/** @param replacedBy The id of the fetch that replaced each. */
export async function insertRevisions(
  tx: Transaction,
  timeframe: Timeframe,
  { bars, seriesIds }: LooseBars,
  replacedBy: readonly number[],
): Promise<void> {
  if (bars.length === 0) return;
  const target = `${BAR_TABLES[timeframe].revisions} (${rowColumns(bars.isIntraday)}, replaced_by)`;
  await copyInto(tx, target, seriesIds.entries(), (out, [row, seriesId]) =>
    encodeRow(out, seriesId, bars, row, replacedBy[row]),
  );
}

/** Deletes all that `selectStored` reads of the same windows. */
export async function deleteStored(
  db: Db,
  timeframe: Timeframe,
  given: readonly SeriesWindow[],
): Promise<void> {
  if (given.length === 0) return;
  const { blocks, rows } = BAR_TABLES[timeframe];
  const { windows, hasBlock, hasRow } = windowsSql(timeframe, given);
  // Without statistics, the planner would scan the tables whole.
  await sql`set local enable_hashjoin = off; set local enable_mergejoin = off; set local enable_seqscan = off`.execute(
    db,
  );
  await sql`
    with w as materialized (select * from ${windows}),
         gone as (delete from ${sql.id(blocks)} b using w where ${hasBlock})
    delete from ${sql.id(rows)} r using w where ${hasRow}`.execute(db);
  await sql`reset enable_hashjoin; reset enable_mergejoin; reset enable_seqscan`.execute(db);
}
