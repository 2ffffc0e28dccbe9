// Packs what is stored as rows: the bars of 0.1.0, a stream's minutes, and bars that were moved to another instrument.

import { addDays, type IsoDate, utcDate } from '../../market/dates.js';
import { freeSpace } from '../../store/bars/free-space.js';
import {
  hasPackableRows,
  isEmpty,
  packSlice,
  type RowTable,
  rowTables,
  viewsOnRows,
} from '../../store/bars/pack.js';
import type { IngestContext } from '../context.js';
import type { FreedSpace, PackPosition, PackStep } from './contract.js';

type PackContext = Pick<IngestContext, 'database' | 'now'>;

/** An activity should do seconds of work. */
const STEP_MS = 5000;
const RETRIED_TABLES = 3;
/** What the table for new rows takes when it is as good as empty. */
const EMPTY_BYTES = 1024 * 1024;

/** In UTC, so that a session is left alone until well after its last minute. */
function streamedFrom({ now }: PackContext): IsoDate {
  return addDays(utcDate(now()), -1);
}

/** Returns the bytes that came free, or null if it is empty and must wait for a reader. */
async function release({ database }: PackContext, table: RowTable): Promise<number | null> {
  if ((table.isDefault && table.bytes < EMPTY_BYTES) || !(await isEmpty(database.db, table))) return 0;
  return (await freeSpace(database, table)) ? table.bytes : null;
}

export async function hasRowsToPack(context: PackContext): Promise<boolean> {
  const { db } = context.database;
  const tables = await rowTables(db);
  for (const table of tables) {
    if (await hasPackableRows(db, table, streamedFrom(context))) return true;
    if (!table.isDefault && (await isEmpty(db, table))) return true;
  }
  return false;
}

/** Goes on for a few seconds from a position. Doing so twice does no harm. */
export async function packNext(
  context: PackContext,
  from: PackPosition,
  signal: AbortSignal,
): Promise<PackStep> {
  const { database } = context;
  const deadline = performance.now() + STEP_MS;
  const all = await rowTables(database.db);
  const tables = all.filter(({ name }) => name >= from.table);
  let [bars, bytes] = [0, 0];
  // Any load that was under way kept a table from going when it had just been emptied.
  for (const table of all.filter(({ name }) => name < from.table).slice(-RETRIED_TABLES))
    bytes += (await release(context, table)) ?? 0;
  for (const [done, table] of tables.entries()) {
    for (let series = table.name === from.table ? from.series : 0; ; ) {
      signal.throwIfAborted();
      if (performance.now() > deadline)
        return {
          bars,
          bytes,
          tablesDone: done,
          tablesLeft: tables.length - done,
          next: { table: table.name, series },
        };
      const slice = await packSlice(database, table, series, streamedFrom(context));
      if (!slice) break;
      bars += slice.bars;
      series = slice.nextSeries;
    }
    // At once, so that packing never needs much more disk than the rows had.
    bytes += (await release(context, table)) ?? 0;
  }
  return { bars, bytes, tablesDone: tables.length, tablesLeft: 0, next: null };
}

/** Tries again for the tables that a reader held when they were emptied. */
export async function freeEmptyTables(context: PackContext, signal: AbortSignal): Promise<FreedSpace> {
  const freed = { bytes: 0, tablesHeld: 0 };
  for (const table of await rowTables(context.database.db)) {
    signal.throwIfAborted();
    const bytes = await release(context, table);
    if (bytes === null) freed.tablesHeld += 1;
    else freed.bytes += bytes;
  }
  return { ...freed, staleViews: await viewsOnRows(context.database.db) };
}
