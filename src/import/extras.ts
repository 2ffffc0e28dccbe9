// A vendor's VWAP and trade count. They are not in the vocabulary, so they sway no guess about the rest of a file.
import type { Row } from '../formats/delimited.js';
import { parseNumber } from '../formats/numbers.js';
import { columnKey } from '../formats/table.js';
import type { Heading } from './header.js';
import type { Role } from './vocabulary.js';

/** Where a file has several, the earlier wins. */
const VWAP_NAMES = ['vendorvwap', 'vwap', 'vw', 'wap'];
const TRADES_NAMES =
  'tradecount trades transactions numberoftrades nooftrades numtrades totaltrades barcount n'.split(' ');
/** An estimate is the formula's to its last digits, which a traded average is not. */
const SAME_PRICE = 1e-6;

export interface Extras {
  readonly vwap?: number;
  readonly trades?: number;
}

type Positions = Partial<Record<Role, number>>;

function numberAt({ cells }: Row, at: number | undefined): number {
  const cell = cells[at ?? -1] ?? '';
  return parseNumber(cell, 'point') ?? parseNumber(cell, 'comma') ?? Number.NaN;
}

/** Whether a column is (high + low + close) / 3, of each bar or weighted by volume over several in a row. */
function isEstimate(column: number, at: Positions, rows: readonly Row[]): boolean {
  const totals = new Map<string | undefined, { money: number; shares: number }>();
  let [telling, matching] = [0, 0];
  for (const row of rows) {
    const value = (position: number | undefined): number => numberAt(row, position);
    const isLike = (price: number): boolean => Math.abs(value(column) / price - 1) < SAME_PRICE;
    const typical = (value(at.high) + value(at.low) + value(at.close)) / 3;
    const volume = value(at.volume) || 0;
    const key = row.cells[at.ticker ?? -1];
    const before = isLike(typical) ? undefined : totals.get(key);
    const total = { money: (before?.money ?? 0) + typical * volume, shares: (before?.shares ?? 0) + volume };
    totals.set(key, total);
    if (!(value(column) > 0 && value(at.high) > value(at.low))) continue;
    telling++;
    if (isLike(typical) || isLike(total.money / total.shares)) matching++;
  }
  return matching * 2 > telling;
}

/** Whether a column numbers the rows. */
function isCounter(column: number, rows: readonly Row[]): boolean {
  const values = rows.map((row) => numberAt(row, column));
  return values.length > 1 && values.every((value, at) => value === (values[0] ?? 0) + at);
}

/** The columns of a symbol's VWAP and trade count. `ticker` is the symbol, where each has columns of its own. */
export function extrasOf(
  headings: readonly Heading[],
  ticker: string | undefined,
  at: Positions,
  rows: readonly Row[],
): Extras {
  const keys = headings.map((each) =>
    each.meaning || each.ticker !== ticker || each.name.includes('%') ? '' : columnKey(each.name),
  );
  const named = (names: readonly string[]): number[] =>
    names.map((name) => keys.indexOf(name)).filter((column) => column >= 0);
  // Barkeep's exports have the source after the volume, and then indicators such as `--with vwap`.
  const isIndicator = (column: number): boolean =>
    keys.includes('source') &&
    keys.indexOf('source') === (at.volume ?? Number.NaN) + 1 &&
    column > keys.indexOf('source');
  const isVendors = (column: number): boolean =>
    keys[column] !== 'vwap' || !(isIndicator(column) || isEstimate(column, at, rows));
  return {
    vwap: named(VWAP_NAMES).find(isVendors),
    trades: named(TRADES_NAMES).find((column) => keys[column] !== 'n' || !isCounter(column, rows)),
  };
}
