import { addDays, addYears, earlier, type IsoDate, isIsoDate, monthOf } from '../market/dates.js';

/** `90d`, `6mo`, `2y`, or ISO 8601's `P90D` and `P1Y6M`. A bare `m` could be minutes, so it is not taken. */
export const SPAN =
  /^(?:[1-9]\d{0,3} ?(?:[dD]|[wW]|mo|MO|[yY])|P(?=.*[1-9])(?:\d{1,3}Y)?(?:\d{1,4}M)?(?:\d{1,4}W)?(?:\d{1,4}D)?)$/;

/** `15m`, `1h`, `1d`, `1w`, or `PT15M` and `P1D`. */
export const INTERVAL = /^(?:[1-9]\d{0,3} ?(?:m|min|[hH]|[dD]|[wW])|P[1-9]\d{0,3}[DW]|PT[1-9]\d{0,3}[HM])$/;

const EARLIEST = '1900-01-01';
const MAX_YEARS = 200;

/** The number in front of a unit's first letter. */
function amount(text: string, unit: string): number {
  return Number(new RegExp(`(\\d+) ?${unit}`, 'i').exec(text)?.[1] ?? 0);
}

function daysIn(text: string): number {
  return 7 * amount(text, 'w') + amount(text, 'd');
}

function monthsBefore(date: IsoDate, months: number): IsoDate {
  let first = addYears(`${monthOf(date)}-01`, -Math.min(Math.floor(months / 12), MAX_YEARS));
  for (let left = months % 12; left > 0; left--) first = `${monthOf(addDays(first, -1))}-01`;
  const last = addDays(`${monthOf(addDays(first, 31))}-01`, -1);
  return earlier(monthOf(first) + date.slice(7), last);
}

/** The first day of a span that ends with today. A date stands for itself. */
export function firstDayOf(span: string, today: IsoDate): IsoDate {
  if (isIsoDate(span)) return span;
  const first = addDays(monthsBefore(today, 12 * amount(span, 'y') + amount(span, 'm')), 1 - daysIn(span));
  return first < EARLIEST ? EARLIEST : first;
}

export function secondsIn(interval: string): number {
  return 60 * (amount(interval, 'm') + 60 * (amount(interval, 'h') + 24 * daysIn(interval)));
}
