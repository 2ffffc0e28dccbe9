// Compares new bars with stored ones, and works out what to delete and what to write. It does neither.

import { BarBuffer } from '../../market/bar-buffer.js';
import { type Bars, firstRowFrom } from '../../market/bar-columns.js';
import type { Timeframe } from '../../market/timeframe.js';
import { endOfPeriod, periodOf } from './blocks/periods.js';
import { LooseBars, type SeriesBars } from './insert.js';
import type { StoredSpan } from './select.js';
import type { SeriesWindow } from './tables.js';

export interface BarCounts {
  readonly added: number;
  readonly revised: number;
  readonly unchanged: number;
}

export interface MergeRules {
  /** A stream's minutes come one at a time, and would rewrite a block for each. They are stored as rows. */
  readonly isLive?: boolean;
  /** Whether a bar is revised just to give it the VWAP or the trade count that it was stored without. */
  readonly fillsIn?: boolean;
  /** Whether a new bar's fetch was asked for before the stored one's, and so must not replace it. */
  isHeldUp(fetch: number, storedFetch: number): boolean;
}

const NOTHING_STORED: StoredSpan = { start: 0, end: 0, hasBlocks: false };

function havePricesOf(bars: Bars, row: number, old: Bars, oldRow: number): boolean {
  return (
    bars.close[row] === old.close[oldRow] &&
    bars.open[row] === old.open[oldRow] &&
    bars.high[row] === old.high[oldRow] &&
    bars.low[row] === old.low[oldRow] &&
    bars.volume[row] === old.volume[oldRow]
  );
}

/** Whether a new bar is to take the place of the stored one of the same time. */
export function replaces(rules: MergeRules, bars: Bars, row: number, stored: Bars, old: number): boolean {
  // A source's files, replies and stream do not all have a VWAP and a count, so lacking one is no change.
  const isNews = (value = 0, before = 0): boolean =>
    !Number.isNaN(value) && value !== before && (!Number.isNaN(before) || rules.fillsIn === true);
  const differs =
    !havePricesOf(bars, row, stored, old) ||
    isNews(bars.vwap[row], stored.vwap[old]) ||
    isNews(bars.trades[row], stored.trades[old]);
  return differs && !rules.isHeldUp(bars.origin[row] ?? 0, stored.origin[old] ?? 0);
}

/** Says whether a new version is of the same trades. If so, it gets the VWAP and the count that it lacks. */
export function keepExtras(bars: Bars, row: number, stored: Bars, old: number): boolean {
  if (!havePricesOf(bars, row, stored, old)) return false;
  for (const extra of ['vwap', 'trades'] as const)
    if (Number.isNaN(bars[extra][row])) bars[extra][row] = stored[extra][old] ?? Number.NaN;
  return true;
}

export class Merge {
  readonly counts = { added: 0, revised: 0, unchanged: 0 };
  /** What is to be deleted, as `blocks` and `rows` take its place. */
  readonly outdated: SeriesWindow[] = [];
  readonly blocks: SeriesBars[] = [];
  readonly rows: LooseBars;
  /** The stored versions that become revisions, and the fetch that replaces each. */
  readonly replaced: LooseBars;
  readonly replacedBy: number[] = [];
  /** The daily bars among those whose prices and volume stay. */
  readonly samePrices: (readonly [seriesId: number, day: number, oldFetch: number, newFetch: number])[] = [];
  readonly #rewritten: BarBuffer;

  constructor(
    timeframe: Timeframe,
    private readonly stored: Bars,
    private readonly rules: MergeRules,
  ) {
    this.rows = new LooseBars(timeframe);
    this.replaced = new LooseBars(timeframe);
    this.#rewritten = new BarBuffer(stored.isIntraday);
  }

  /** Takes the new bars in a window, and what was read of their series. It may change `bars`. */
  take(window: SeriesWindow, { bars, start, end }: SeriesBars, ofSeries = NOTHING_STORED): void {
    const { stored } = this;
    const span = {
      start: firstRowFrom(stored, window.firstDay, ofSeries),
      end: firstRowFrom(stored, window.lastDay + 1, ofSeries),
      hasBlocks: ofSeries.hasBlocks,
    };
    const { seriesId } = window;
    const asRows = this.rules.isLive && !span.hasBlocks;
    const changed: number[] = [];
    for (let row = start, old = span.start; row < end; row++) {
      const time = bars.time[row] ?? 0;
      while (old < span.end && (stored.time[old] ?? 0) < time) old++;
      if (old === span.end || stored.time[old] !== time) this.counts.added++;
      else if (replaces(this.rules, bars, row, stored, old)) {
        this.#revise(seriesId, bars, row, old);
        if (asRows) this.outdated.push({ ...window, firstTime: time, lastTime: time });
      } else {
        this.counts.unchanged++;
        continue;
      }
      if (asRows) this.rows.add(seriesId, bars, row);
      else changed.push(row);
    }
    if (changed.length > 0) this.#rewrite(window, bars, changed, span);
  }

  #revise(seriesId: number, bars: Bars, row: number, old: number): void {
    const { stored } = this;
    const [day = 0, oldFetch = 0, fetch = 0] = [stored.day[old], stored.origin[old], bars.origin[row]];
    this.counts.revised++;
    this.replaced.add(seriesId, stored, old);
    this.replacedBy.push(fetch);
    bars.day[row] = day;
    if (keepExtras(bars, row, stored, old) && !bars.isIntraday)
      this.samePrices.push([seriesId, day, oldFetch, fetch]);
  }

  /** Writes anew each period that has a changed bar, with the stored bars that stay. */
  #rewrite(window: SeriesWindow, bars: Bars, changed: readonly number[], span: StoredSpan): void {
    const { stored } = this;
    const { isIntraday } = stored;
    const out = this.#rewritten;
    const periods = new Set(changed.map((row) => periodOf(bars.day[row] ?? 0, isIntraday)));
    const start = out.length;
    let old = span.start;
    const keepUntil = (time: number): void => {
      for (; old < span.end && (stored.time[old] ?? 0) <= time; old++) {
        if (stored.time[old] !== time && periods.has(periodOf(stored.day[old] ?? 0, isIntraday)))
          out.addRow(stored, old);
      }
    };
    for (const row of changed) {
      keepUntil(bars.time[row] ?? 0);
      out.addRow(bars, row);
    }
    keepUntil(Number.POSITIVE_INFINITY);
    this.blocks.push({ seriesId: window.seriesId, bars: out, start, end: out.length });
    for (const period of periods)
      this.outdated.push({ ...window, firstDay: period, lastDay: endOfPeriod(period, isIntraday) });
  }
}
