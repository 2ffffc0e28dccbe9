import { present } from '../../base/errors.js';
import { barAt, type SourcedBar } from '../../market/bar-columns.js';
import type { DateRange } from '../../market/ranges.js';
import { selectBarsOf } from '../bars/select.js';
import { windowOf } from '../bars/tables.js';
import type { Db } from '../database.js';

interface SeriesWindow extends DateRange {
  readonly seriesId: number;
  readonly source: string;
}

/** Daily bars in ascending order, by series. */
export async function readDailyBars(
  db: Db,
  windows: readonly SeriesWindow[],
): Promise<Map<number, SourcedBar[]>> {
  const stored = await selectBarsOf(
    db,
    '1d',
    windows.map((window) => windowOf(window.seriesId, window)),
  );
  return new Map(
    windows.map(({ seriesId, source }, position) => {
      const bars = present(stored[position]);
      return [seriesId, Array.from({ length: bars.length }, (_, row) => ({ ...barAt(bars, row), source }))];
    }),
  );
}
