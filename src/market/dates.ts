/** A calendar date as `YYYY-MM-DD`. It has no zone, and sorts as text. */
export type IsoDate = string;

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
export const NEW_YORK = 'America/New_York';

export function isIsoDate(text: string): boolean {
  if (!/^\d{4}-\d{2}-\d{2}$/.test(text)) return false;
  const time = Date.parse(text);
  return !Number.isNaN(time) && utcDate(time) === text;
}

export function utcDate(time: number): IsoDate {
  return new Date(time).toISOString().slice(0, 10);
}

// Planning for the whole market steps through the same few dates a million times, and Date is slow at it.
const dayNumbers = new Map<IsoDate, number>();
const datesByNumber = new Map<number, IsoDate>();

/** Days since 1970-01-01. */
export function dayNumber(date: IsoDate): number {
  let number = dayNumbers.get(date);
  if (number === undefined) {
    number = Date.parse(date) / DAY_MS;
    dayNumbers.set(date, number);
  }
  return number;
}

export function dateOfDay(number: number): IsoDate {
  let date = datesByNumber.get(number);
  if (date === undefined) {
    date = utcDate(number * DAY_MS);
    datesByNumber.set(number, date);
  }
  return date;
}

export function addDays(date: IsoDate, days: number): IsoDate {
  return dateOfDay(dayNumber(date) + days);
}

export function addYears(date: IsoDate, years: number): IsoDate {
  const moved = new Date(date);
  return utcDate(moved.setUTCFullYear(moved.getUTCFullYear() + years));
}

export function daysBetween(from: IsoDate, to: IsoDate): number {
  return dayNumber(to) - dayNumber(from);
}

/** 0 is Sunday. */
export function weekday(date: IsoDate): number {
  return ((dayNumber(date) % 7) + 11) % 7;
}

/** `YYYY-MM`. */
export function monthOf(date: IsoDate): string {
  return date.slice(0, 7);
}

export function earlier(a: IsoDate, b: IsoDate): IsoDate {
  return a < b ? a : b;
}

export function later(a: IsoDate, b: IsoDate): IsoDate {
  return a > b ? a : b;
}

const formats = new Map<string, Intl.DateTimeFormat>();

function utcOffset(time: number, zone: string): number {
  let format = formats.get(zone);
  if (!format) {
    format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
    formats.set(zone, format);
  }
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(time)) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR_MS + Number(minutes) * MINUTE_MS);
}

/** Every zone's midnight falls on a quarter hour. */
export const QUARTER_HOUR_MS = 15 * MINUTE_MS;

// Intl is too slow to ask once a bar.
const MAX_REMEMBERED_DATES = 50_000;
const localDates = new Map<string, Map<number, IsoDate>>();

/** The date in `zone` at an instant given in epoch milliseconds. */
export function localDate(time: number, zone: string): IsoDate {
  let known = localDates.get(zone);
  if (!known || known.size > MAX_REMEMBERED_DATES) {
    known = new Map();
    localDates.set(zone, known);
  }
  const quarter = Math.floor(time / QUARTER_HOUR_MS);
  let date = known.get(quarter);
  if (date === undefined) {
    date = utcDate(time + utcOffset(time, zone));
    known.set(quarter, date);
  }
  return date;
}

/** The instant, in epoch milliseconds, at which clocks in `zone` show `HH:MM` on `date`. */
export function zonedTime(date: IsoDate, clock: string, zone: string): number {
  const wall = Date.parse(`${date}T${clock}:00Z`);
  return wall - utcOffset(wall - utcOffset(wall, zone), zone);
}
