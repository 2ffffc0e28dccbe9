import { type RawBuilder, sql } from 'kysely';
import type { Timeframe } from '../../market/timeframe.js';
import type { Db } from '../database.js';
import { rowColumns } from './row-format.js';
import { BAR_TABLES } from './tables.js';

/**
 * Turns the blocks that hold some bars back into rows, which plain SQL can change. Packing makes blocks of them
 * again. The caller keeps loads out.
 * @param which A condition on the columns of the bars' view.
 */
export async function unpackBars(db: Db, timeframe: Timeframe, which: RawBuilder<unknown>): Promise<void> {
  const { blocks, rows, view } = BAR_TABLES[timeframe];
  const columns = sql.raw(rowColumns(timeframe !== '1d'));
  const span = sql.raw(timeframe === '1d' ? `interval '1 month'` : `interval '1 day'`);
  const period = timeframe === '1d' ? sql`date_trunc('month', session::timestamp)::date` : sql`session`;
  await sql`
    with gone as (
      delete from ${sql.id(blocks)}
      where (series_id, period) in (select distinct series_id, ${period} from ${sql.id(view)} where ${which})
      returning series_id as id, period
    )
    insert into ${sql.id(rows)} (${columns})
    select bars.* from (select distinct id, period from gone) gone, lateral (
      select ${columns} from ${sql.id(view)}
      where series_id = gone.id and session >= period and session < (period + ${span})::date offset 0) bars
    on conflict do nothing`.execute(db);
}
