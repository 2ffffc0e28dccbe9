import { BarBuffer } from './bar-buffer.js';
import { type Bars, firstRowFrom, newBars, type SourcedBars } from './bar-columns.js';
import { dateOfDay } from './dates.js';
import { type DateRanges, includes } from './ranges.js';

export interface SourceBars {
  readonly source: string;
  /** In ascending order. */
  readonly bars: Bars;
  /** The days that the source has answered for in full. */
  readonly fetched: DateRanges;
}

/** Each session from the first of the sources that has it. It may reuse their memory, and overwrite their origins. */
export function bestOfEachSession(offers: readonly SourceBars[], isIntraday: boolean): SourcedBars {
  const having = offers.filter(({ bars }) => bars.length > 0);
  const sources = having.map(({ source }) => source);
  having.forEach(({ bars }, position) => {
    bars.origin.fill(position, 0, bars.length);
  });
  if (having.length < 2) return { ...(having[0]?.bars ?? newBars(0, isIntraday)), sources };

  const best = new BarBuffer(isIntraday);
  best.reserve(Math.max(...having.map(({ bars }) => bars.length)));
  const cursors = having.map((offer) => ({ ...offer, row: 0 }));
  const dayOf = ({ bars, row }: (typeof cursors)[number]): number =>
    row < bars.length ? (bars.day[row] ?? 0) : Number.POSITIVE_INFINITY;
  for (;;) {
    const day = cursors.reduce((first, cursor) => Math.min(first, dayOf(cursor)), Number.POSITIVE_INFINITY);
    if (day === Number.POSITIVE_INFINITY) return { ...best, sources };
    // A stream may have left a session half done, whereas a source that covers it has it whole.
    const whole = isIntraday
      ? cursors.find((cursor) => dayOf(cursor) === day && includes(cursor.fetched, dateOfDay(day)))
      : undefined;
    const chosen = whole ?? cursors.find((cursor) => dayOf(cursor) === day);
    for (const cursor of cursors) {
      if (dayOf(cursor) !== day) continue;
      const end = isIntraday ? firstRowFrom(cursor.bars, day + 1) : cursor.row + 1;
      if (cursor === chosen) for (let { row } = cursor; row < end; row++) best.addRow(cursor.bars, row);
      cursor.row = end;
    }
  }
}
