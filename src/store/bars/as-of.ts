// Bars as they stood at an earlier time, for statements that look at a few of them in SQL.

import { type RawBuilder, sql } from 'kysely';
import type { Timeframe } from '../../market/timeframe.js';
import { rowColumns } from './row-format.js';
import { BAR_TABLES } from './tables.js';

/** Not an `exists`: Postgres would expect one row to pass `not exists`, and then scan whole tables. */
export function storedBy(column: string, asOf: Date): RawBuilder<boolean> {
  return sql`coalesce((select stored_at <= ${asOf} from fetches where id = ${sql.ref(column)}), false)`;
}

export function barsAsOf(timeframe: Timeframe, asOf: Date | undefined): RawBuilder<unknown> {
  const { view, revisions } = BAR_TABLES[timeframe];
  if (!asOf) return sql.id(view);
  const columns = sql.raw(rowColumns(timeframe !== '1d'));
  return sql`(
    select ${columns} from ${sql.id(view)} where ${storedBy('fetch_id', asOf)}
    union all
    select ${columns} from ${sql.id(revisions)}
    where ${storedBy('fetch_id', asOf)} and not ${storedBy('replaced_by', asOf)})`;
}

export function exclusionInForce(asOf: Date | undefined): RawBuilder<boolean> {
  return asOf
    ? sql`excluded_at <= ${asOf} and coalesce(restored_at > ${asOf}, true)`
    : sql`restored_at is null`;
}

/** Whether the daily bar called `bars` was not excluded at `asOf`. */
export function isServed(asOf: Date | undefined): RawBuilder<boolean> {
  return sql`not exists (
    select from bar_exclusions x
    where (x.series_id, x.session) = (bars.series_id, bars.session) and coalesce(x.fetch_id = bars.fetch_id, true)
      and ${exclusionInForce(asOf)})`;
}
