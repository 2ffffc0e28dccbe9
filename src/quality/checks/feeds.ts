import {
  type Bars,
  barAt,
  firstRowFrom,
  type SourcedBar,
  type SourcedBars,
} from '../../market/bar-columns.js';
import { bestOfEachSession } from '../../market/best-source.js';

/** One source's daily bars, in ascending order. */
export interface Feed extends Bars {
  readonly source: string;
}

/** Each session from the first feed that has it. */
export function bestOf(feeds: readonly Feed[]): SourcedBars {
  // What a source has fetched matters only in choosing among intraday bars.
  return bestOfEachSession(
    feeds.map((feed) => ({ source: feed.source, bars: feed, fetched: [] })),
    false,
  );
}

/** The row of a day's bar, if there is one. Days are counted from 1970. */
export function rowOn(bars: Bars, day: number): number | undefined {
  const row = firstRowFrom(bars, day);
  return row < bars.length && bars.day[row] === day ? row : undefined;
}

/** Every source's bar of a day. The first is the one that users are served. */
export function barsOn(feeds: readonly Feed[], day: number): SourcedBar[] {
  return feeds.flatMap((feed) => {
    const row = rowOn(feed, day);
    return row === undefined ? [] : { ...barAt(feed, row), source: feed.source };
  });
}
