// Bars to and from the tables that have a row for each: the rows that are not packed yet, and the revisions.

import { type RawBuilder, sql } from 'kysely';
import { type Bars, COLUMNS, type Column, newBars } from '../../market/bar-columns.js';
import { DAY_MS } from '../../market/dates.js';
import type { CopyWriter } from '../binary-copy.js';

const ROW_BYTES = 200;

/** In the order in which `encodeRow` writes them. */
export function rowColumns(isIntraday: boolean): string {
  return `${isIntraday ? 'time, ' : ''}series_id, session, open, high, low, close, volume, vwap, trades, fetch_id`;
}

/**
 * @param replacedBy Makes it a revision, with that one more column.
 * @param moreFields How many small ones the caller writes after these.
 */
export function encodeRow(
  out: CopyWriter,
  seriesId: number,
  bars: Bars,
  row: number,
  replacedBy?: number,
  moreFields = 0,
): void {
  out.row(10 + Number(bars.isIntraday) + Number(replacedBy !== undefined) + moreFields, ROW_BYTES);
  if (bars.isIntraday) out.timestamp(bars.time[row] ?? 0);
  out.int4(seriesId);
  out.date(bars.day[row] ?? 0);
  out.double(bars.open[row] ?? 0);
  out.double(bars.high[row] ?? 0);
  out.double(bars.low[row] ?? 0);
  out.double(bars.close[row] ?? 0);
  out.double(bars.volume[row] ?? 0);
  const [vwap = 0, trades = 0] = [bars.vwap[row], bars.trades[row]];
  if (Number.isNaN(vwap)) out.null();
  else out.double(vwap);
  if (Number.isNaN(trades)) out.null();
  else out.int4(trades);
  out.int4(bars.origin[row] ?? 0);
  if (replacedBy !== undefined) out.int4(replacedBy);
}

/** An aggregate of rows, in no order: the series and then each of COLUMNS as doubles, one after another. */
export function sendRows(isIntraday: boolean): RawBuilder<string | null> {
  const day = `session - date '1970-01-01'`;
  const special: Partial<Record<Column, string>> = {
    day,
    time: isIntraday ? `round(1000 * date_part('epoch', time))` : `(${day})::float8 * ${DAY_MS}`,
    vwap: `coalesce(vwap, 'NaN')`,
    trades: `coalesce(trades::float8, 'NaN')`,
    origin: 'fetch_id',
  };
  const columns = ['series_id', ...COLUMNS.map((name) => special[name] ?? name)];
  return sql.raw(
    `encode(${columns.map((column) => `string_agg(float8send(${column}), '')`).join(' || ')}, 'base64')`,
  );
}

export function receiveRows(
  sent: string | null,
  isIntraday: boolean,
): { bars: Bars; bySeries: Map<number, number[]> } {
  const bytes = Buffer.from(sent ?? '', 'base64');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = bytes.length / 8 / (COLUMNS.length + 1);
  const bars = newBars(length, isIntraday);
  COLUMNS.forEach((name, position) => {
    const column = bars[name];
    for (let row = 0; row < length; row++) column[row] = view.getFloat64(8 * ((position + 1) * length + row));
  });
  const bySeries = new Map<number, number[]>();
  for (let row = 0; row < length; row++) {
    const seriesId = view.getFloat64(8 * row);
    const rows = bySeries.get(seriesId);
    if (rows) rows.push(row);
    else bySeries.set(seriesId, [row]);
  }
  return { bars, bySeries };
}
