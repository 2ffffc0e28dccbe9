import { type DateOrder, monthNamed, parseDate } from '../formats/dates.js';
import { FileError, quoted } from '../formats/file-error.js';
import { addDays, DAY_MS, HOUR_MS, type IsoDate, MINUTE_MS } from '../market/dates.js';

export interface Stamp {
  /** Epoch milliseconds. With no offset, what the clock showed, as if in UTC. */
  readonly time: number;
  /** From UTC, in milliseconds. NaN if the file gives none. */
  readonly offset: number;
}

/** Milliseconds in each unit of a time that is a bare number. */
const UNITS = {
  'spreadsheet days since 1900': DAY_MS,
  'seconds since 1970': 1e3,
  'milliseconds since 1970': 1,
  'microseconds since 1970': 1e-3,
  'nanoseconds since 1970': 1e-6,
} as const;
export type Unit = keyof typeof UNITS;

const SPREADSHEET_EPOCH = Date.UTC(1899, 11, 30);
const [EARLIEST, LATEST] = [Date.UTC(1900, 0), Date.UTC(2200, 0)];
const NUMBER = /^-?\d+(\.\d+)?$/;
const COMPACT = /^((?:19|20)\d\d[01]\d[0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?|\.0)?$/;
const CLOCK =
  /(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)? ?(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const SHORT_YEAR = /^((?:\d\d?|\p{L}{3,})[-/. ](?:\d\d?|\p{L}{3,})[-/. ])(\d\d)$/u;
const MONTH_ONLY = /^(?:(\p{L}{3,})[-. ']+\d{2,4}|\d{4}[-/.](?:0[1-9]|1[0-2])|\d\d?\/\d{4})$/u;
const REMEMBERED_DAYS = 100_000;

export function dayOf(time: number): IsoDate {
  return addDays('1970-01-01', Math.floor(time / DAY_MS));
}

/** Milliseconds since midnight. */
export function clockOf(time: number): number {
  return ((time % DAY_MS) + DAY_MS) % DAY_MS;
}

/** Several times as fast as asking `clockOf`. */
export function isMidnight(time: number): boolean {
  return Math.floor(time / DAY_MS) * DAY_MS === time;
}

/** By their size, which is the same for all dates but those near 1970. Undefined if they are not bare numbers. */
export function unitOf(cells: readonly string[]): Unit | undefined {
  const numbers = cells.filter((cell) => NUMBER.test(cell) && !COMPACT.test(cell));
  if (numbers.length * 2 <= cells.length) return undefined;
  const size = numbers.map((cell) => Math.abs(Number(cell))).sort((a, b) => a - b)[numbers.length >> 1] ?? 0;
  if (size < 1e8) return size > 10_000 && size < 80_000 ? 'spreadsheet days since 1900' : undefined;
  if (size < 1e11) return 'seconds since 1970';
  if (size < 1e14) return 'milliseconds since 1970';
  return size < 1e17 ? 'microseconds since 1970' : 'nanoseconds since 1970';
}

/** Without its time of day. A two-digit year is taken to be from 1950 to 2049. */
export function datePart(cell: string): string {
  return cell
    .replace(CLOCK, '')
    .replace(SHORT_YEAR, (_, start, year) => `${start}${year < '50' ? 20 : 19}${year}`);
}

export function isMonth(cell: string): boolean {
  const match = MONTH_ONLY.exec(cell);
  return match !== null && (match[1] === undefined || monthNamed(match[1]) !== undefined);
}

/** Whether it is a date in words or with its year, in either order. */
export function isDate(cell: string): boolean {
  const text = COMPACT.exec(cell)?.[1] ?? datePart(cell);
  return Boolean(parseDate(text, 'day-first') ?? parseDate(text, 'month-first'));
}

export class StampReader {
  readonly #days = new Map<string, number>();

  constructor(
    private readonly unit: Unit | undefined,
    private readonly order: DateOrder | undefined,
  ) {}

  /** Undefined if it is no date. Throws if it shows that the file's dates cannot be trusted. */
  read(cell: string, line: number): Stamp | undefined {
    if (this.unit) return this.#fromNumber(cell, this.unit);
    const compact = COMPACT.exec(cell);
    const text = compact
      ? `${compact[1]} ${compact[2] ?? 0}:${compact[3] ?? '00'}:${compact[4] ?? '00'}`
      : cell;
    const clock = CLOCK.exec(text);
    const midnight = this.#midnight(clock ? text.slice(0, clock.index) : text, line);
    if (Number.isNaN(midnight)) return undefined;
    if (!clock) return { time: midnight, offset: Number.NaN };
    const [, hour, minute, second = '0', half, utc, sign, offsetHours = 0, offsetMinutes = 0] = clock;
    const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : Number(hour);
    if (hours > 24 || Number(minute) > 59) return undefined;
    const wall =
      midnight + hours * HOUR_MS + Number(minute) * MINUTE_MS + Number(second.replace(',', '.')) * 1000;
    const offset =
      (sign === '-' ? -1 : 1) * (Number(offsetHours) * HOUR_MS + Number(offsetMinutes) * MINUTE_MS);
    return { time: wall - offset, offset: utc || sign ? offset : Number.NaN };
  }

  #fromNumber(cell: string, unit: Unit): Stamp | undefined {
    const isSpreadsheet = unit === 'spreadsheet days since 1900';
    const exact = Number(cell) * UNITS[unit];
    const time = isSpreadsheet ? SPREADSHEET_EPOCH + Math.round(exact / 1000) * 1000 : Math.round(exact);
    if (!NUMBER.test(cell) || time < EARLIEST || time >= LATEST) return undefined;
    return { time, offset: isSpreadsheet ? Number.NaN : 0 };
  }

  #midnight(cell: string, line: number): number {
    let time = this.#days.get(cell);
    if (time === undefined) {
      if (this.#days.size > REMEMBERED_DAYS) this.#days.clear();
      time = Date.parse(this.#date(cell, line) ?? '');
      this.#days.set(cell, time);
    }
    return time;
  }

  #date(cell: string, line: number): string | undefined {
    const text = datePart(cell);
    const [dayFirst, monthFirst] = [parseDate(text, 'day-first'), parseDate(text, 'month-first')];
    if (dayFirst === monthFirst) return dayFirst;
    if (!this.order) {
      const readings =
        dayFirst && monthFirst
          ? `could be ${dayFirst} or ${monthFirst}`
          : 'is not written like the other dates';
      throw new FileError(`${quoted(cell)} ${readings}. Give --date-order day-first or month-first.`, line);
    }
    const date = this.order === 'day-first' ? dayFirst : monthFirst;
    if (date) return date;
    throw new FileError(
      `${quoted(cell)} is not ${this.order}, as the dates were taken to be. Write them all one way, or check --date-order.`,
      line,
    );
  }
}
