import { addDays } from '../market/dates.js';
import type { DateRanges } from '../market/ranges.js';

export function formatMultirange(ranges: DateRanges): string {
  return `{${ranges.map(({ from, to }) => `[${from},${to}]`).join(',')}}`;
}

// A market's ledger holds the same few values thousands of times.
const MAX_REMEMBERED = 1000;
const parsed = new Map<string, DateRanges>();

export function parseMultirange(text: string): DateRanges {
  let ranges = parsed.get(text);
  if (!ranges) {
    if (parsed.size === MAX_REMEMBERED) parsed.clear();
    ranges = parse(text);
    parsed.set(text, ranges);
  }
  return ranges;
}

/** Postgres writes every date range as `[first,after)`. */
function parse(text: string): DateRanges {
  if (text === '{}') return [];
  return text
    .slice(2, -2)
    .split('),[')
    .map((range) => ({ from: range.slice(0, 10), to: addDays(range.slice(11), -1) }));
}
