// Moves bars from rows into blocks, a slice at a time. Each slice commits on its own and changes no value.

import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { groupBy } from '../../base/group.js';
import { dateOfDay, type IsoDate } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type Database, type Db, hasCode, lock, UNDEFINED_TABLE } from '../database.js';
import { endOfPeriod } from './blocks/periods.js';
import { deleteStored, insertBlocks } from './insert.js';
import { selectStored } from './select.js';
import { BAR_TABLES, lockSessions, type SeriesWindow } from './tables.js';

/** A load that wants the same month waits for one slice at most, which takes about a second. */
const ROWS_A_SLICE = 100_000;
/** Each may bring a whole period of blocks with it. */
const PERIODS_A_SLICE: Record<Timeframe, number> = { '1d': 10_000, '1m': 1000 };

/** A partition of the tables of rows. 0.1.0 made one for each month. */
export interface RowTable {
  readonly timeframe: Timeframe;
  readonly name: string;
  /** The one that takes new rows, and stays. */
  readonly isDefault: boolean;
  /** With its index. */
  readonly bytes: number;
}

/** In the order of their names, which puts daily bars first and older months before newer ones. */
export async function rowTables(db: Db): Promise<RowTable[]> {
  const { rows } = await sql<RowTable>`
    select case when partrelid = 'daily_rows'::regclass then '1d' else '1m' end as timeframe, relname as name,
           c.oid = partdefid as "isDefault", coalesce(pg_total_relation_size(c.oid), 0) as bytes
    from pg_partitioned_table join pg_inherits on inhparent = partrelid join pg_class c on c.oid = inhrelid
    where partrelid in ('daily_rows'::regclass, 'minute_rows'::regclass)
    order by relname`.execute(db);
  return rows;
}

/** Leaves the minutes that a stream may yet add to or correct, and those that have no slot. */
function isPackable({ timeframe }: RowTable, streamedFrom: IsoDate): RawBuilder<boolean> {
  return timeframe === '1d'
    ? sql`true`
    : sql`session < ${streamedFrom} and time = date_trunc('minute', time)`;
}

/** A table that another run has dropped meanwhile has none. */
async function hasRows(db: Db, { name }: RowTable, which: RawBuilder<boolean>): Promise<boolean> {
  try {
    return (await sql`select from ${sql.id(name)} where ${which} limit 1`.execute(db)).rows.length > 0;
  } catch (error) {
    if (hasCode(error, UNDEFINED_TABLE)) return false;
    throw error;
  }
}

export function hasPackableRows(db: Db, table: RowTable, streamedFrom: IsoDate): Promise<boolean> {
  return hasRows(db, table, isPackable(table, streamedFrom));
}

export async function isEmpty(db: Db, table: RowTable): Promise<boolean> {
  return !(await hasRows(db, table, sql`true`));
}

/** Other people's views on the tables of 0.1.0, which the upgrade could not point at the blocks too. */
export async function viewsOnRows(db: Db): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`
    select distinct ev_class::regclass::text as name
    from pg_depend join pg_rewrite r on r.oid = objid and classid = 'pg_rewrite'::regclass
    where refobjid in ('daily_rows'::regclass, 'minute_rows'::regclass)
      and ev_class <> all('{daily_bars,minute_bars,symbol_data_status,bars_with_factors}'::regclass[])
    order by 1`.execute(db);
  return rows.map(({ name }) => name);
}

async function nextWindows(
  db: Db,
  table: RowTable,
  fromSeries: number,
  streamedFrom: IsoDate,
): Promise<(SeriesWindow & { sourceId: number })[]> {
  const { timeframe, name } = table;
  const period = timeframe === '1d' ? sql`date_trunc('month', session::timestamp)::date` : sql`session`;
  const { rows } = await sql<{ seriesId: number; sourceId: number; firstDay: number }>`
    select series_id as "seriesId", source_id as "sourceId", period - date '1970-01-01' as "firstDay"
    from (
      select series_id, ${period} as period
      from (
        select series_id, session from ${sql.id(name)}
        where series_id >= ${fromSeries} and ${isPackable(table, streamedFrom)}
        order by series_id, ${sql.id(BAR_TABLES[timeframe].key)} limit ${ROWS_A_SLICE}) slice
      group by 1, 2 order by 1, 2 limit ${PERIODS_A_SLICE[timeframe]}) periods
    join series s on s.id = series_id
    order by 1, 3`.execute(db);
  return rows.map((row) => ({ ...row, lastDay: endOfPeriod(row.firstDay, timeframe !== '1d') }));
}

/** Returns how many rows it packed. */
function packWindows(
  database: Database,
  timeframe: Timeframe,
  sourceId: number,
  windows: readonly SeriesWindow[],
): Promise<number> {
  const from = dateOfDay(Math.min(...windows.map(({ firstDay }) => firstDay)));
  const to = dateOfDay(Math.max(...windows.map(({ lastDay }) => lastDay)));
  return database.transaction(async (tx) => {
    // The same locks as a load, in the same order.
    await lock(tx.db, 'registry', 0, true);
    await lockSessions(tx.db, sourceId, timeframe, { from, to });
    const { bars, spans, rows } = await selectStored(tx.db, timeframe, windows);
    await deleteStored(tx.db, timeframe, windows);
    await insertBlocks(
      tx,
      timeframe,
      [...spans].map(([seriesId, span]) => ({ ...span, seriesId, bars })),
    );
    return rows;
  });
}

/**
 * Packs the next rows of a table, from a series on. Returns their number and the series to go on from, or nothing
 * if none are left.
 */
export async function packSlice(
  database: Database,
  table: RowTable,
  fromSeries: number,
  streamedFrom: IsoDate,
): Promise<{ bars: number; nextSeries: number } | undefined> {
  const windows = await nextWindows(database.db, table, fromSeries, streamedFrom);
  if (windows.length === 0) return undefined;
  let bars = 0;
  for (const [sourceId, own] of groupBy(windows, (window) => window.sourceId))
    bars += await packWindows(database, table.timeframe, sourceId, own);
  return { bars, nextSeries: present(windows.at(-1)).seriesId };
}
