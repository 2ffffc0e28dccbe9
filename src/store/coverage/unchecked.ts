import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { InstrumentStatus } from '../../market/instrument.js';
import { ALL_TIME, type DateRange } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { isChecked } from '../sources/sources.js';
import { noteSeriesChanged } from './outdated-events.js';

/** An instrument as the quality check finds it, before any bar is read. */
export interface InstrumentToCheck {
  readonly id: number;
  readonly symbol: string;
  readonly calendar: string;
  readonly status: InstrumentStatus;
  readonly tracked: boolean;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** The last day that a source has answered for. */
  readonly coveredThrough: IsoDate | null;
  /** Spans what has changed since the last check. */
  readonly changed: DateRange | null;
  /** Its series, as they were at this reading. */
  readonly versions: readonly { id: number; version: number }[];
}

/**
 * The next instruments by id. `changed` are those with new data, and those that time alone can make stale or
 * sound: the tracked ones, and any with a finding of staleness.
 */
export async function nextToCheck(
  db: Db,
  scope: readonly number[] | 'all' | 'changed',
  after: number,
  limit: number,
): Promise<InstrumentToCheck[]> {
  const chosen =
    scope === 'all'
      ? sql`true`
      : scope === 'changed'
        ? sql`i.id in (
            select instrument_id from series where unchecked is not null
            union select instrument_id from tracking where origin <> 'removed'
            union select instrument_id from findings where status <> 'resolved' and check_type = 'stale')`
        : sql`i.id = any(${scope}::int[])`;
  const { rows } = await sql<InstrumentToCheck>`
    select i.id, i.symbol, i.calendar, i.status, coalesce(t.origin <> 'removed', false) as tracked, s.*
    from (select * from instruments i where i.id > ${after} and ${chosen} order by id limit ${limit}) i
    left join tracking t on t.instrument_id = i.id
    cross join lateral (
      select min(first_bar) filter (where dataset = '1d' and counts) as "firstBar",
             max(last_bar) filter (where dataset = '1d' and counts) as "lastBar",
             max(upper(fetched)) filter (where dataset = '1d' and carried and counts) - 1 as "coveredThrough",
             case when count(unchecked) > 0 then json_build_object(
               'from', greatest(min(lower(unchecked)), ${ALL_TIME.from}),
               'to', least(max(upper(unchecked)) - 1, ${ALL_TIME.to})) end as changed,
             coalesce(json_agg(json_build_object('id', id, 'version', version))
               filter (where unchecked is not null), '[]') as versions
      from series, lateral (select ${isChecked('i.id')} as counts from sources o where o.id = source_id) source
      where instrument_id = i.id
    ) s
    order by i.id`.execute(db);
  return rows;
}

/** A series that has been written to since it was read, or is being written to, stays unchecked. */
export async function markChecked(db: Db, versions: InstrumentToCheck['versions']): Promise<void> {
  if (versions.length === 0) return;
  await sql`
    update series set unchecked = null where id in (
      select id from series join json_to_recordset(${JSON.stringify(versions)}) as seen (id int, version int) using (id, version)
      for no key update of series skip locked)`.execute(db);
}

/** For a change that does not go through the ledger. It also outdates cached reads and stored events. */
export async function markChanged(
  db: Db,
  seriesIds: readonly number[],
  { from, to }: DateRange,
): Promise<void> {
  const days = sql`daterange(${from}, ${to}, '[]')`;
  await sql`
    update series set version = version + 1, unchecked = range_merge(coalesce(unchecked, ${days}), ${days})
    where id = any(${seriesIds}::int[])`.execute(db);
  await noteSeriesChanged(db, seriesIds);
}
