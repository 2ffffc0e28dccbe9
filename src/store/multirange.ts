import { addDays } from '../market/dates.js';
import type { DateRanges } from '../market/ranges.js';

export function formatMultirange(ranges: DateRanges): string {
  return `{${ranges.map(({ from, to }) => `[${from},${to}]`).join(',')}}`;
}

/** Postgres writes every date range as `[first,after)`. */
export function parseMultirange(text: string): DateRanges {
  if (text === '{}') return [];
  return text
    .slice(2, -2)
    .split('),[')
    .map((range) => ({ from: range.slice(0, 10), to: addDays(range.slice(11), -1) }));
}
