// A block holds bars of one period: a month of daily bars, or a session of minutes. Days are counted from 1970.

import { DAY_MS, dateOfDay, dayNumber, MINUTE_MS, monthOf } from '../../../market/dates.js';

const monthStarts = new Map<number, number>();

/** The first day of the period that holds a session. */
export function periodOf(day: number, isIntraday: boolean): number {
  if (isIntraday) return day;
  let start = monthStarts.get(day);
  if (start === undefined) {
    start = dayNumber(`${monthOf(dateOfDay(day))}-01`);
    monthStarts.set(day, start);
  }
  return start;
}

/** The last day of the period that holds a session. */
export function endOfPeriod(day: number, isIntraday: boolean): number {
  return isIntraday ? day : periodOf(periodOf(day, false) + 31, false) - 1;
}

/** A bar's slot is its time in these units. */
export function slotMs(isIntraday: boolean): number {
  return isIntraday ? MINUTE_MS : DAY_MS;
}

/** A minute bar that starts on no whole minute has no slot, and stays a row. */
export function hasSlot(time: number, isIntraday: boolean): boolean {
  return Number.isInteger(time / slotMs(isIntraday));
}
