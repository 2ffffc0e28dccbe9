import { present } from '../../base/errors.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';

export type Run<Item> = [Item, ...Item[]];

/** Splits a list wherever an item does not continue the one before it. */
export function runsOf<Item>(
  items: readonly Item[],
  continues: (before: Item, item: Item) => boolean,
): Run<Item>[] {
  const runs: Run<Item>[] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && continues(lastOf(run), item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

function lastOf<Item>(run: Run<Item>): Item {
  return present(run.at(-1));
}

export function spanOf(run: Run<{ readonly date: IsoDate }>): DateRange {
  return { from: run[0].date, to: lastOf(run).date };
}
