import { addDays, type IsoDate, localDate, MINUTE_MS } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import type { Request } from '../api.js';
import type { Bar } from '../market/bar.js';
import type { Security } from '../market/security.js';
import type { Window } from '../paging.js';

export interface Row {
  readonly date: IsoDate;
  readonly stamp: number;
  /** Null for a minute without a trade. */
  readonly bar: Bar | null;
}

/** Stamped at the open, except that a session still running is stamped with the present. */
export function dailyRows({ tape, now }: Request, security: Security, window: Window): Row[] {
  const opening = (bar: Bar): number => security.venue.hours(bar.date).open;
  return tape
    .days(security, datesOf(security, window))
    .filter((bar) => window.start <= opening(bar) && opening(bar) <= window.end)
    .map((bar) => ({ date: bar.date, stamp: tape.hasClosed(security, bar.date) ? opening(bar) : now, bar }));
}

/** A row for every minute, traded or not, and then the latest quote, even from beyond the window. */
export function minuteRows(request: Request, security: Security, window: Window): Row[] {
  const { tape, now } = request;
  const rows: Row[] = [];
  for (const { date } of tape.days(security, datesOf(security, window))) {
    const traded = new Map(tape.minutes(security, date).map((bar) => [bar.time, bar]));
    const { open, close } = security.venue.hours(date);
    for (let stamp = open; stamp + MINUTE_MS <= Math.min(close, now); stamp += MINUTE_MS) {
      if (window.start <= stamp && stamp < window.end)
        rows.push({ date, stamp, bar: traded.get(stamp) ?? null });
    }
  }
  const latest = latestQuote(request, security);
  if (!latest || rows.length === 0) return rows;
  const { date, close } = latest.bar;
  const bar = { ...latest.bar, open: close, high: close, low: close, volume: 0 };
  return [...rows, { date, stamp: latest.stamp, bar }];
}

/** The newest daily bar, and the time of its last trade. */
export function latestQuote(
  { tape, now, today }: Request,
  security: Security,
): { bar: Bar; stamp: number } | undefined {
  const bar = tape.days(security, { from: addDays(today, -14), to: addDays(today, 1) }).at(-1);
  return bar && { bar, stamp: Math.min(now, security.venue.hours(bar.date).close) };
}

export function datesOf({ venue }: Security, { start, end }: Window): DateRange {
  return { from: localDate(start, venue.zone), to: localDate(end, venue.zone) };
}
