import type { IsoDate } from '../market/dates.js';
import type { Value } from '../market/indicators/rolling.js';
import { isIntraday } from '../market/resample.js';
import type { SourcedBar } from '../store/bars/read.js';
import { type BarQuery, indicatorsOf } from './bar-query.js';

/** A bar as users get it. Each indicator that was asked for adds its columns. */
export type BarRow = { symbol: string } & ({ date: IsoDate } | { time: string }) &
  Pick<SourcedBar, 'open' | 'high' | 'low' | 'close' | 'volume' | 'source'>;

export function indicatorColumns(query: BarQuery): string[] {
  return indicatorsOf(query).flatMap(({ columns }) => columns);
}

/** In the order in which they are printed and exported. */
export function columnsOf(query: BarQuery): string[] {
  const when = isIntraday(query.timeframe) ? 'time' : 'date';
  return ['symbol', when, 'open', 'high', 'low', 'close', 'volume', 'source', ...indicatorColumns(query)];
}

export function toRow(
  symbol: string,
  bar: SourcedBar,
  extras: readonly string[],
  values: Value[] = [],
): BarRow {
  const { date, time, open, high, low, close, volume, source } = bar;
  const row: BarRow & Record<string, unknown> =
    time === null
      ? { symbol, date, open, high, low, close, volume, source }
      : { symbol, time: new Date(time).toISOString(), open, high, low, close, volume, source };
  for (const [position, name] of extras.entries()) row[name] = values[position];
  return row;
}

/** Sorts as text. */
export function keyOf(row: BarRow): string {
  return 'time' in row ? row.time : row.date;
}
