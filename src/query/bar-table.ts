// Bars as the columns of a table, for files and streams.

import type { Batch, ColumnType, TableColumn } from '../formats/columns.js';
import type { BarQuery } from './bar-query.js';
import type { Chunk } from './instrument-bars.js';
import { columnsOf } from './rows.js';

/** The others are numbers. */
const TYPES = new Map<string, ColumnType>([
  ['symbol', 'text'],
  ['source', 'text'],
  ['date', 'date'],
  ['time', 'time'],
]);

export function tableColumns(query: BarQuery): TableColumn[] {
  return columnsOf(query).map((name) => ({ name, type: TYPES.get(name) ?? 'number' }));
}

export function batchOf(symbol: string, { bars, values }: Chunk): Batch {
  const { length, open, high, low, close, volume } = bars;
  const when = bars.isIntraday ? bars.time : bars.day;
  const sources = { labels: bars.sources, codes: bars.origin };
  return { length, values: [symbol, when, open, high, low, close, volume, sources, ...values] };
}
