// The bar sizes that can be read. Only `1m` and `1d` are stored: the others are built from those, or from trades.

import { addDays, DAY_MS, HOUR_MS, type IsoDate, MINUTE_MS, monthOf, weekday } from './dates.js';
import type { Timeframe } from './timeframe.js';

const UNIT_MS = { s: 1000, m: MINUTE_MS, h: HOUR_MS };
const INTRADAY = /^([1-9]\d{0,4})([smh])$/;

export type Interval = `${number}${keyof typeof UNIT_MS}` | '1d' | '1w' | '1mo';

export const INTERVAL_CHOICES =
  'seconds, minutes or hours up to a day, such as 1s, 5m or 2h; or 1d, 1w or 1mo';

/** In milliseconds. 0 for a day, a week or a month. */
export function lengthOf(interval: string): number {
  const [, count, unit] = INTRADAY.exec(interval) ?? [];
  return unit === 's' || unit === 'm' || unit === 'h' ? Number(count) * UNIT_MS[unit] : 0;
}

export function isIntraday(interval: Interval): boolean {
  return lengthOf(interval) > 0;
}

export function isInterval(text: string): text is Interval {
  return ['1d', '1w', '1mo'].includes(text) || (lengthOf(text) > 0 && lengthOf(text) <= DAY_MS);
}

export function needsTrades(interval: Interval): boolean {
  return interval.endsWith('s');
}

export function storedTimeframe(interval: Interval): Timeframe {
  return isIntraday(interval) ? '1m' : '1d';
}

/** The first day of the week or month that holds a date; for shorter intervals, the date itself. */
export function periodStart(interval: Interval, date: IsoDate): IsoDate {
  if (interval === '1mo') return `${monthOf(date)}-01`;
  return interval === '1w' ? addDays(date, -((weekday(date) + 6) % 7)) : date;
}
