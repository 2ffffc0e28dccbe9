// Which instruments' stored events a change may have made wrong. Triggers note changes of actions, currencies and ranks.

import { sql } from 'kysely';
import type { Dataset } from '../../market/dataset.js';
import type { DateRanges } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import { type Db, LOCKS } from '../database.js';
import { formatMultirange } from '../multirange.js';

/** New bars on some days, or a source's new answer for those days' actions. */
export interface Change {
  readonly instrumentIds: readonly number[];
  readonly dataset: Dataset;
  readonly days: DateRanges;
}

export async function noteChanges(db: Db, changes: readonly Change[]): Promise<void> {
  const given = changes.filter(({ days }) => days.length > 0);
  if (given.length === 0) return;
  const rows = given.map((change) => ({ ...change, days: formatMultirange(change.days) }));
  await sql`
    insert into outdated_events
    select * from json_to_recordset(${JSON.stringify(rows)}) as c ("instrumentIds" int[], dataset text, days datemultirange)`.execute(
    db,
  );
}

export async function noteSeriesChanged(db: Db, seriesIds: readonly number[]): Promise<void> {
  await sql`
    insert into outdated_events select array_agg(instrument_id)
    from series where id = any(${integers(seriesIds)}) and instrument_id is not null having count(*) > 0`.execute(
    db,
  );
}

/** Call it before they change, while it can be told whose events were valued by these instruments' closes. */
export async function noteTickersChanging(db: Db, instrumentIds: readonly number[]): Promise<void> {
  const ids = integers(instrumentIds);
  await sql`
    insert into outdated_events values (${ids} || array(
      select instrument_id from adjustments
      where related_tickers && array(select ticker from tickers where instrument_id = any(${ids}))))`.execute(
    db,
  );
}

/** Outside a write, only a change by hand or an upgrade leaves this true. */
export async function areEventsOutdated(db: Db): Promise<boolean> {
  return (await sql`select from outdated_events limit 1`.execute(db)).rows.length > 0;
}

/**
 * The instruments whose events the noted changes may alter. Writers take turns from here to their commit, so that
 * of one that stores a dividend and one that stores the close before it, the later sees the work of both.
 */
export async function takeOutdated(db: Db): Promise<number[]> {
  const turn = await sql`
    select pg_advisory_xact_lock(${LOCKS.adjustments}::int, 0) where exists (select from outdated_events)`.execute(
    db,
  );
  if (turn.rows.length === 0) return [];
  const { rows } = await sql<{ id: number }>`
    with taken as (delete from outdated_events returning *),
         changed as (select id, dataset, days from taken, unnest(instrument_ids) id)
    select id from changed join adjustments on instrument_id = id
    where coalesce(days && case dataset when '1m' then minute_days else daily_days end, true)
    union
    select c.id from changed c join series s on s.instrument_id = c.id
    where c.dataset is null and exists (select from corporate_actions where series_id = s.id and replaced_by is null)
    union
    select a.instrument_id
    from adjustments a, unnest(related_tickers) related
    join tickers t on t.ticker = related join changed c on c.id = t.instrument_id
    where related_tickers <> '{}' and coalesce(c.dataset = '1d' and c.days && a.daily_days, true)
    order by 1`.execute(db);
  return rows.map(({ id }) => id);
}
