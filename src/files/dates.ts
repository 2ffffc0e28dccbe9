import { isoDate } from '../base/input.js';
import type { IsoDate } from '../market/dates.js';
import { FileError, quoted } from './file-error.js';

export type DateOrder = 'day-first' | 'month-first';

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const TIME = /[T ]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?( ?(Z|UTC|[+-]\d\d:?\d\d))?$/i;
const YEAR_FIRST = /^(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)[-/.](\d\d?)[-/.](\d{4})$/;
const NAMED_MONTH = /^(?:(\d\d?)[-. ]+([a-z]{3,})|([a-z]{3,})[-. ]+(\d\d?))[-., ]+(\d{4})$/i;

function dateFrom(year?: string, month = '', day = ''): IsoDate | undefined {
  return isoDate.safeParse(`${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`).data;
}

/** A time of day is ignored. */
function parseDate(cell: string, order: DateOrder): IsoDate | undefined {
  const text = cell.replace(TIME, '');
  const iso = YEAR_FIRST.exec(text);
  if (iso) return dateFrom(iso[1], iso[2] ?? iso[4], iso[3] ?? iso[5]);
  const [, first, second, year] = YEAR_LAST.exec(text) ?? [];
  if (year) return order === 'day-first' ? dateFrom(year, second, first) : dateFrom(year, first, second);
  const named = NAMED_MONTH.exec(text);
  if (!named) return undefined;
  const month = MONTHS.findIndex((name) => name.startsWith(String(named[2] ?? named[3]).toLowerCase()));
  return dateFrom(named[5], String(month + 1), named[1] ?? named[4]);
}

/** The order that a file's dates prove, as 25/03/2024 does. */
export function orderOf(cells: Iterable<string>): DateOrder | undefined {
  for (const cell of cells) {
    const [dayFirst, monthFirst] = [parseDate(cell, 'day-first'), parseDate(cell, 'month-first')];
    if (!dayFirst !== !monthFirst) return dayFirst ? 'day-first' : 'month-first';
  }
  return undefined;
}

/** Never guesses: with no known order, a date that reads both ways is an error. */
export function readDate(cell: string, order: DateOrder | undefined, line: number): IsoDate {
  const date = parseDate(cell, order ?? 'month-first');
  if (!date) {
    const context = order && YEAR_LAST.test(cell) ? ` in this file, whose dates are ${order}` : '';
    throw new FileError(`${quoted(cell)} is not a date${context}. Write it as YYYY-MM-DD.`, line);
  }
  const other = order ? date : parseDate(cell, 'day-first');
  if (other === date) return date;
  throw new FileError(`${quoted(cell)} could be ${date} or ${other}. Write the dates as YYYY-MM-DD.`, line);
}
