// Thousands of bars as one value. As rows, writing and parsing their numbers takes longer than finding them.

import { type RawBuilder, sql } from 'kysely';
import type { Bar } from '../../market/bar.js';
import { dateOfDay } from '../../market/dates.js';

/** An aggregate of a bar table's rows, in no order: each of these as doubles, one column after another. */
export function packBars(isIntraday: boolean): RawBuilder<string | null> {
  const columns = ['series_id', `session - date '1970-01-01'`, 'open', 'high', 'low', 'close', 'volume'];
  if (isIntraday) columns.push(`round(1000 * date_part('epoch', time))`);
  return sql.raw(
    `encode(${columns.map((column) => `string_agg(float8send(${column}), '')`).join(' || ')}, 'base64')`,
  );
}

function byStart(a: Bar, b: Bar): number {
  return a.time === null || b.time === null ? (a.date < b.date ? -1 : 1) : a.time - b.time;
}

/** In ascending order. */
export function unpackBars(
  packed: string | null,
  isIntraday: boolean,
  sourceOf: (seriesId: number) => string,
): (Bar & { source: string })[] {
  const bytes = Buffer.from(packed ?? '', 'base64');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = bytes.length / 8 / (isIntraday ? 8 : 7);
  const cell = (column: number, row: number): number => view.getFloat64(8 * (column * length + row));
  return Array.from({ length }, (_, row) => ({
    date: dateOfDay(cell(1, row)),
    time: isIntraday ? cell(7, row) : null,
    open: cell(2, row),
    high: cell(3, row),
    low: cell(4, row),
    close: cell(5, row),
    volume: cell(6, row),
    source: sourceOf(cell(0, row)),
  })).sort(byStart);
}
