import { addDays, earlier, type IsoDate, localDate, NEW_YORK } from '../market/dates.js';
import { ALL_TIME, clip, type DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { Bar } from './market/bar.js';
import { joinMinutes } from './market/minutes.js';
import type { Contract } from './market/option-contract.js';
import type { Security } from './market/security.js';
import type { Tape } from './market/tape.js';
import { US } from './market/venue.js';

/** Epoch milliseconds, both ends included. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

/** A date's whole day in New York. */
export function wholeDay(date: IsoDate): Window {
  const following = addDays(earlier(date, ALL_TIME.to), 1);
  return { start: US.hours(date).midnight, end: US.hours(following).midnight - 1 };
}

export interface StampedBar {
  readonly security: Security;
  readonly bar: Bar;
  /** The start of the minute, or midnight in New York. */
  readonly stamp: number;
}

export interface Scan {
  readonly holdings: readonly (DateRange & { readonly security: Security })[];
  readonly timeframe: Timeframe;
  readonly window: Window;
  readonly descending: boolean;
}

/** The US bars stamped within a window. Minutes are made as they are read, so a page of decades is cheap. */
export function* scanBars(
  tape: Tape,
  { holdings, timeframe, window, descending }: Scan,
): Generator<StampedBar> {
  const inOrder = <Item>(items: readonly Item[]): readonly Item[] =>
    descending ? items.toReversed() : items;
  const dates = { from: localDate(window.start, NEW_YORK), to: localDate(window.end, NEW_YORK) };
  for (const { security, ...held } of inOrder(holdings)) {
    if (security.venue !== US) continue;
    for (const daily of inOrder(clip([held], dates).flatMap((range) => tape.days(security, range)))) {
      for (const bar of timeframe === '1d' ? [daily] : inOrder(tape.minutes(security, daily.date))) {
        const stamp = bar.time ?? US.hours(bar.date).midnight;
        if (window.start <= stamp && stamp <= window.end) yield { security, bar, stamp };
      }
    }
  }
}

/** A contract's bars that are stamped within a window. Its `security` is the underlying. */
export function scanOptionBars(
  tape: Tape,
  contract: Contract | undefined,
  { timeframe, window, descending }: Omit<Scan, 'holdings'>,
): StampedBar[] {
  if (!contract) return [];
  const { security } = contract.underlying;
  const dates = { from: localDate(window.start, NEW_YORK), to: localDate(window.end, NEW_YORK) };
  const rows = tape
    .optionMinutes(contract, dates)
    .flatMap((minutes): Bar | Bar[] => (timeframe === '1m' ? minutes : (joinMinutes(minutes) ?? [])))
    .map((bar) => ({ security, bar, stamp: bar.time ?? US.hours(bar.date).midnight }))
    .filter(({ stamp }) => window.start <= stamp && stamp <= window.end);
  return descending ? rows.reverse() : rows;
}

/** The first `size` items, and the one that the next page would start with. */
export function takePage<Item>(
  items: Iterable<Item>,
  size: number,
): { rows: Item[]; next: Item | undefined } {
  const rows: Item[] = [];
  for (const item of items) {
    if (rows.length >= size) return { rows, next: item };
    rows.push(item);
  }
  return { rows, next: undefined };
}
