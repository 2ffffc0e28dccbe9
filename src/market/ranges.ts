import { addDays, earlier, type IsoDate, later } from './dates.js';

/** Both ends included. Empty when `from` is after `to`. */
export interface DateRange {
  readonly from: IsoDate;
  readonly to: IsoDate;
}

/** Ascending, none empty, none overlapping or touching: the form of a Postgres multirange. */
export type DateRanges = readonly DateRange[];

/** Stands in for an open end. Leaves room to add a day without leaving four-digit years. */
export const ALL_TIME: DateRange = { from: '1000-01-01', to: '9000-01-01' };

// These run several times for each instrument of a market. Hence the loops: flatMap is slow.

export function union(...sets: (readonly DateRange[])[]): DateRanges {
  const sorted: DateRange[] = [];
  for (const set of sets) for (const range of set) if (range.from <= range.to) sorted.push(range);
  if (sorted.length < 2) return sorted;
  sorted.sort((a, b) => (a.from < b.from ? -1 : 1));
  const merged: DateRange[] = [];
  for (const range of sorted) {
    const last = merged.at(-1);
    if (last && (range.from <= last.to || range.from === addDays(last.to, 1))) {
      merged[merged.length - 1] = { from: last.from, to: later(last.to, range.to) };
    } else {
      merged.push(range);
    }
  }
  return merged;
}

/** The part of `ranges` that lies within `bounds`. */
export function clip(ranges: DateRanges, bounds: DateRange): DateRanges {
  if (ranges.every(({ from, to }) => bounds.from <= from && from <= to && to <= bounds.to)) return ranges;
  return ranges
    .map((range) => ({ from: later(range.from, bounds.from), to: earlier(range.to, bounds.to) }))
    .filter((range) => range.from <= range.to);
}

export function intersect(a: DateRanges, b: DateRanges): DateRanges {
  const shared: DateRange[] = [];
  for (const bounds of b) for (const range of clip(a, bounds)) shared.push(range);
  return shared;
}

export function subtract(ranges: DateRanges, removed: DateRanges): DateRanges {
  if (removed.length === 0) return ranges;
  const left: DateRange[] = [];
  for (const range of ranges) {
    const cuts = clip(removed, range);
    let from = range.from;
    for (const cut of cuts) {
      if (cut.from > from) left.push({ from, to: addDays(cut.from, -1) });
      from = addDays(cut.to, 1);
    }
    if (cuts.at(-1)?.to !== range.to) left.push({ from, to: range.to });
  }
  return left;
}

export function includes(ranges: DateRanges, date: IsoDate): boolean {
  return ranges.some((range) => range.from <= date && date <= range.to);
}

export function overlaps(a: DateRange, b: DateRange): boolean {
  return a.from <= b.to && b.from <= a.to;
}

/** The smallest range that holds all the others, which may come in any order. */
export function hull(ranges: readonly DateRange[]): DateRange | undefined {
  if (ranges.length === 0) return undefined;
  return ranges.reduce((a, b) => ({ from: earlier(a.from, b.from), to: later(a.to, b.to) }));
}

export function day(date: IsoDate): DateRange {
  return { from: date, to: date };
}

export function describeRange(range: DateRange): string {
  return range.from === range.to ? range.from : `${range.from} to ${range.to}`;
}

export function describeRanges(ranges: DateRanges): string {
  const shown = ranges.slice(0, 3).map(describeRange).join(', ');
  return ranges.length > 3 ? `${shown} and ${ranges.length - 3} more` : shown;
}
