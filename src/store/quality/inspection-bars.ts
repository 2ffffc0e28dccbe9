import { present } from '../../base/errors.js';
import type { Bars } from '../../market/bar-columns.js';
import type { DateRange } from '../../market/ranges.js';
import { selectBarsOf } from '../bars/select.js';
import { windowOf } from '../bars/tables.js';
import type { Db } from '../database.js';

interface SeriesWindow extends DateRange {
  readonly seriesId: number;
}

/** Daily bars in ascending order, by series. */
export async function readDailyBars(db: Db, windows: readonly SeriesWindow[]): Promise<Map<number, Bars>> {
  const stored = await selectBarsOf(
    db,
    '1d',
    windows.map((window) => windowOf(window.seriesId, window)),
  );
  return new Map(windows.map(({ seriesId }, position) => [seriesId, present(stored[position])]));
}
