import { validateBar } from '../ingest/check/validate.js';
import { type Bars, barAt } from '../market/bar-columns.js';

/** What is kept of a row. `time` and `offset` are its stamp's. */
export const FIELDS = [
  'time',
  'offset',
  'line',
  'open',
  'high',
  'low',
  'close',
  'volume',
  'adjClose',
  'dividend',
  'split',
  'vwap',
  'trades',
] as const;
export type Field = (typeof FIELDS)[number];

/** Rows as they were read, with a column for each field. NaN stands for what is missing. */
export interface RawRows extends Readonly<Record<Field, Float64Array>> {
  /** A column may be longer. */
  readonly length: number;
}

/** Why a row is no bar, if it is none. */
export function faultAt(bars: Bars, row: number): string | undefined {
  const given = (value: number): number | null => (Number.isNaN(value) ? null : value);
  const { date, time, open, high, low, close, volume } = barAt(bars, row);
  const bar = validateBar({
    date,
    time,
    open: given(open),
    high: given(high),
    low: given(low),
    close: given(close),
    volume: given(volume),
  });
  return typeof bar === 'string' ? bar : undefined;
}
