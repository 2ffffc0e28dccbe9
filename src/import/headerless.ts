import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { parseNumber } from '../formats/numbers.js';
import { isDate, isMonth, unitOf } from './stamps.js';
import { looksLikeTicker } from './tickers.js';

export const NAME_COLUMNS = 'Name the columns in order, as in --columns date,open,high,low,close,volume.';
const USUAL = ['open', 'high', 'low', 'close', 'volume'];

/** How many rows come before the first that has a date. */
export function leadingRows(rows: readonly Row[]): number {
  const isDated = ({ cells }: Row): boolean =>
    cells.length > 1 && cells.some((cell) => isDate(cell) || isMonth(cell) || unitOf([cell]));
  return Math.max(rows.findIndex(isDated), 0);
}

/** Whether the number after the close moves with it, as an adjusted close or an average does. */
function hasFifthPrice(values: readonly number[][]): boolean {
  const ratios = values.map(([, , , close = 0, fifth = 0]) => fifth / close);
  const steady = ratios.filter((ratio, at) => Math.abs(ratio / (ratios[at - 1] ?? 0) - 1) < 0.03);
  return new Set(values.map((each) => each[4])).size > 1 && steady.length >= 0.9 * (values.length - 1);
}

/** Names for a file that has none, if its values bear out the usual order. */
export function usualNames(rows: readonly Row[]): string[] {
  const start = leadingRows(rows);
  const unknownHeader = rows.slice(0, start).find(({ cells }) => cells.filter(Boolean).length >= 5);
  const cells = rows[start]?.cells ?? [];
  const names = looksLikeTicker(cells[0] ?? '') ? ['ticker', 'date'] : ['date'];
  if (/^\d\d?:\d\d/.test(cells[names.length] ?? '')) names.push('time');
  const prices = rows
    .slice(start)
    .map((row) =>
      row.cells
        .slice(names.length, names.length + 5)
        .map((cell) => parseNumber(cell, 'point') ?? parseNumber(cell, 'comma') ?? Number.NaN),
    );
  const fitting = prices.filter(
    ([open = 0, high = 0, low = 0, close = 0]) =>
      low > 0 && low <= Math.min(open, close) && high >= Math.max(open, close),
  );
  const fits = !unknownHeader && fitting.length >= 0.9 * prices.length;
  if (fits && cells.length > names.length + USUAL.length && hasFifthPrice(prices))
    throw new FileError(
      'It has no header, and the column after the close looks like a price, not a volume. Name the columns in order, as in --columns date,open,high,low,close,adjclose,volume.',
      rows[start]?.line,
    );
  if (fits) return [...names, ...USUAL].slice(0, cells.length);
  const { line, cells: first } = unknownHeader ?? rows[0] ?? { line: 1, cells: [] };
  throw new FileError(
    `No row names a date and prices. The file begins ${quoted(first.join(', '))}. ${NAME_COLUMNS}`,
    line,
  );
}
