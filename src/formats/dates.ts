import { isoDate } from '../base/input.js';
import type { IsoDate } from '../market/dates.js';
import { FileError, quoted } from './file-error.js';

export type DateOrder = 'day-first' | 'month-first';

const LOCALES = ['en', 'fr', 'de', 'es', 'pt', 'it', 'nl', 'sv', 'pl', 'tr', 'ru'];
const TIME = /[T ]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?( ?(Z|UTC|[+-]\d\d:?\d\d))?$/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +/i;
const YEAR_FIRST = /^(\d{4})(?:[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)[-/.](\d\d?)[-/.](\d{4})$/;
const NAMED_MONTH =
  /^(?:(\d\d?)[-./ ]*(?:de )?(\p{L}{3,})|(\p{L}{3,})[-./ ]+(\d\d?)(?:st|nd|rd|th)?(?!\d))[-.,/ ]*(?:de )?(\d{4})$/iu;

let monthNames: string[][] | undefined;

/** From 1 to 12, for a name or its beginning in one of the common languages. */
export function monthNamed(name: string): number | undefined {
  monthNames ??= LOCALES.map((locale) => {
    const format = new Intl.DateTimeFormat(locale, { month: 'long', day: 'numeric', timeZone: 'UTC' });
    return Array.from({ length: 12 }, (_, month) =>
      String(
        format.formatToParts(Date.UTC(2001, month)).find(({ type }) => type === 'month')?.value,
      ).toLowerCase(),
    );
  });
  const start = name.toLowerCase();
  const months = new Set(
    monthNames.flatMap((names) =>
      names.flatMap((each, month) => (each.startsWith(start) ? [month + 1] : [])),
    ),
  );
  return months.size === 1 ? [...months][0] : undefined;
}

function dateFrom(year?: string, month = '', day = ''): IsoDate | undefined {
  return isoDate.safeParse(`${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`).data;
}

/** A time of day is ignored. */
export function parseDate(cell: string, order: DateOrder): IsoDate | undefined {
  const text = cell.replace(TIME, '').replace(WEEKDAY, '');
  const iso = YEAR_FIRST.exec(text);
  if (iso) return dateFrom(iso[1], iso[2] ?? iso[4], iso[3] ?? iso[5]);
  const [, first, second, year] = YEAR_LAST.exec(text) ?? [];
  if (year) return order === 'day-first' ? dateFrom(year, second, first) : dateFrom(year, first, second);
  const named = NAMED_MONTH.exec(text);
  if (!named) return undefined;
  return dateFrom(named[5], String(monthNamed(String(named[2] ?? named[3]))), named[1] ?? named[4]);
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
