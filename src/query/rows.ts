import { type SourcedBar, type SourcedBars, sourcedBarAt } from '../market/bar-columns.js';
import type { IsoDate } from '../market/dates.js';
import { isIntraday } from '../market/interval.js';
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

export function toRow(symbol: string, bar: SourcedBar): BarRow {
  const { date, time, open, high, low, close, volume, source } = bar;
  return time === null
    ? { symbol, date, open, high, low, close, volume, source }
    : { symbol, time: new Date(time).toISOString(), open, high, low, close, volume, source };
}

/** @param values A column for each of the `extras`. */
export function toRows(
  symbol: string,
  bars: SourcedBars,
  extras: readonly string[],
  values: readonly Float64Array[],
): BarRow[] {
  const rows: BarRow[] = [];
  for (let position = 0; position < bars.length; position++) {
    const row: BarRow & Record<string, unknown> = toRow(symbol, sourcedBarAt(bars, position));
    extras.forEach((name, column) => {
      const value = values[column]?.[position] ?? Number.NaN;
      row[name] = Number.isNaN(value) ? null : value;
    });
    rows.push(row);
  }
  return rows;
}

/** Sorts as text. */
export function keyOf(row: BarRow): string {
  return 'time' in row ? row.time : row.date;
}
