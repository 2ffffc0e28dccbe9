// Corrections and cancellations of trades, which leave the records that Alpaca's REST shows.

import type { TickBuffer } from './tick-buffer.js';
import { type Ticks, textAt } from './ticks.js';
import { isCanceled } from './trade-conditions.js';

export interface TradeTerms {
  readonly id: string;
  readonly venue: string | null;
  readonly price: number;
  readonly size: number;
  readonly conditions: string | null;
}

export interface Amendment {
  readonly original: TradeTerms;
  /** Null for a cancellation. */
  readonly replacement: TradeTerms | null;
}

/** Undefined for a trade without an id. */
export function termsAt(trades: Ticks, row: number): TradeTerms | undefined {
  const [id, price, size] = [textAt(trades, 'id', row), trades.columns.price[row], trades.columns.size[row]];
  if (id === null || price === undefined || size === undefined) return undefined;
  return {
    id,
    price,
    size,
    venue: textAt(trades, 'venue', row),
    conditions: textAt(trades, 'conditions', row),
  };
}

/** An amendment does not give its trade's time, and each venue counts its own ids. */
export function rowsNamed(trades: Ticks, { original }: Pick<Amendment, 'original'>): number[] {
  const { price, size } = trades.columns;
  const rows: number[] = [];
  for (let row = 0; row < trades.length; row++) {
    if (price[row] !== original.price || size[row] !== original.size) continue;
    const isOfVenue = original.venue === null || textAt(trades, 'venue', row) === original.venue;
    if (isOfVenue && textAt(trades, 'id', row) === original.id) rows.push(row);
  }
  return rows;
}

/**
 * Marks the trade `canceled`, or marks it `incorrect` and adds its replacement, `corrected`, at the same time.
 * Returns whether anything changed: nothing does if the trades lack it, or show the amendment already.
 */
export function amend(trades: TickBuffer, amendment: Amendment): boolean {
  const { replacement } = amendment;
  const mark = replacement ? 'incorrect' : 'canceled';
  const rows = rowsNamed(trades, amendment);
  const markAt = (row: number): string | null => textAt(trades, 'correction', row);
  const row = rows.find((each) => !isCanceled(markAt(each)));
  // A trade that was corrected before may have kept its id, price and size, so the mark alone does not tell.
  const hasReplacement =
    !replacement ||
    rowsNamed(trades, { original: replacement }).some(
      (each) => markAt(each) !== null && textAt(trades, 'conditions', each) === replacement.conditions,
    );
  if (row === undefined || (hasReplacement && rows.some((each) => markAt(each) === mark))) return false;

  trades.columns.correction[row] = trades.code(mark);
  if (!replacement) return true;
  trades.extend();
  trades.keep(Array.from({ length: trades.length }, (_, each) => (each > row ? each - 1 : each)));
  const { columns } = trades;
  columns.id[row + 1] = trades.idCode(replacement.id);
  columns.price[row + 1] = replacement.price;
  columns.size[row + 1] = replacement.size;
  columns.conditions[row + 1] =
    replacement.conditions === null ? Number.NaN : trades.code(replacement.conditions);
  columns.correction[row + 1] = trades.code('corrected');
  return true;
}
