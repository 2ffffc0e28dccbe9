import type { Bar } from '../../src/market/bar.js';
import { BarBuffer } from '../../src/market/bar-buffer.js';
import { type SourcedBars, sourcedBarAt } from '../../src/market/bar-columns.js';

export function toColumns(bars: readonly (Bar & { source?: string })[]): SourcedBars {
  const sources = [...new Set(bars.map(({ source = '' }) => source))];
  const buffer = new BarBuffer(typeof bars[0]?.time === 'number');
  for (const bar of bars) buffer.add(bar, sources.indexOf(bar.source ?? ''));
  return { ...buffer, sources };
}

export const toObjects = (bars: SourcedBars) =>
  Array.from({ length: bars.length }, (_, row) => sourcedBarAt(bars, row));

/** Turns all blocks into rows, as 0.1.0 stored bars. A test can then change them in `daily_rows` and `minute_rows`. */
export const UNPACK = ['daily', 'minute']
  .map(
    (name) => `
      insert into data_ingestion.${name}_rows select * from data_ingestion.${name}_bars on conflict do nothing;
      delete from data_ingestion.${name}_blocks;`,
  )
  .join('');
