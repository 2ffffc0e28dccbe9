import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { isRemark } from '../formats/table.js';
import { canonicalTicker } from '../market/ticker.js';
import { type Columns, type Role, TICKER_ROLES } from './universe-columns.js';

type Respelling = readonly [RegExp, string];

/** ABR$A is a preferred share wherever it appears. */
const ANYWHERE: Respelling[] = [[/^([A-Z]+)\$([A-Z]?)$/, '$1p$2']];

/** These would mean a share class, or something else, in any other column. */
const BY_COLUMN: Partial<Record<Role, Respelling[]>> = {
  act: [
    [/\.W$/, '.WS'],
    [/\.R$/, 'r'],
    [/(?<!^MKC)\.V$/, 'w'],
  ],
  nasdaq: [
    [/-([A-Z]?)$/, 'p$1'],
    [/\+([A-Z])$/, '.WS.$1'],
    [/\+$/, '.WS'],
    [/=$/, '.U'],
    [/\^$/, 'r'],
    [/#$/, 'w'],
  ],
};

/** What programs write for a missing value. NA and NAN are real tickers. */
const MISSING = /^(|[-–—]+|[nN]\/[aA]|null|NULL|None|nan|NaN|NaT)$/;

/** Has a letter, unlike a row number, and does not end in punctuation. */
const WHOLE = /^(?=.*[A-Z]).*\w$/;

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

function readTicker(cell: string, line: number, role: Role = 'ticker'): string {
  const respellings = [...ANYWHERE, ...(BY_COLUMN[role] ?? [])];
  const ticker = canonicalTicker(respellings.reduce((text, [from, to]) => text.replace(from, to), cell));
  if (ticker && WHOLE.test(ticker) && !isMissing(cell)) return ticker;
  const problem = cell ? `${quoted(cell)} is not a ticker` : 'The ticker is missing';
  throw new FileError(`${problem}. Write it like AAPL, BRK.B or OCDO.L, or remove the row.`, line);
}

export function tickerIn(row: Row, columns: Columns): string {
  const role = TICKER_ROLES.find((each) => columns.cell(row, each)) ?? 'ticker';
  return readTicker(columns.cell(row, role), row.line, role);
}

/** Of a cell that may list several, as "CTVA,DD" does. */
export function tickersIn(cell: string, line: number): string[] {
  const parts = cell.split(/[,;|\n]/).map((part) => part.trim());
  return parts.filter((part) => !isMissing(part)).map((part) => readTicker(part, line));
}

/** A word such as Watchlist above tickers in capitals. */
function isTitle(row: Row, last: Row | undefined): boolean {
  const [word = '', ...others] = row.cells.filter(Boolean);
  const isWord = others.length === 0 && /^\p{Lu}\p{Ll}{3,}$/u.test(word);
  return isRemark(row) || (isWord && !/\p{Ll}{2}/u.test(last?.cells.join('') ?? ''));
}

/** A file without a header has one ticker a line, or all of them on one. */
export function plainList(rows: readonly Row[]): { tickers: string[]; titles: Row[] } {
  const start = rows.findIndex((row) => !isTitle(row, rows.at(-1)));
  const titles = rows.slice(0, start < 0 ? rows.length : start);
  const list = rows.slice(titles.length);
  const tickers = list.flatMap(({ cells, line }) => {
    const filled = cells.filter(Boolean);
    if (filled.length > 1 && list.length > 1) {
      throw new FileError(
        'There are several columns, but no header that says which holds the tickers. Name that column "ticker" or "symbol".',
        line,
      );
    }
    return filled.map((cell) => readTicker(cell, line));
  });
  return { tickers, titles };
}
