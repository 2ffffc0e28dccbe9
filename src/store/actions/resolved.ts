// The events as they were last resolved, which SQL and reads of the present go by.

import { type RawBuilder, sql } from 'kysely';
import type { Factor } from '../../market/adjust.js';
import type { ActionKind, CorporateEvent } from '../../market/corporate-action.js';
import type { IsoDate } from '../../market/dates.js';
import type { Doubt } from '../../market/events/doubts.js';
import type { PricedEvent } from '../../market/events/factors.js';
import type { DateRanges } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';
import { toJson } from '../json.js';
import { formatMultirange } from '../multirange.js';

export interface ResolvedEvents {
  /** In order of ex-date. */
  readonly events: readonly PricedEvent[];
  readonly doubts: readonly Doubt[];
}

export const NO_EVENTS: ResolvedEvents = { events: [], doubts: [] };

export interface Adjustments extends ResolvedEvents {
  readonly instrumentId: number;
  /** Cumulative, oldest first. */
  readonly factors: Readonly<Record<'split' | 'all', readonly Factor[]>>;
  /** The days on which another bar could change any of this. */
  readonly dependsOn: Readonly<Record<Timeframe, DateRanges>>;
  /** Whose daily bars could too. */
  readonly relatedTickers: readonly string[];
}

/** Writes only what differs. Those of the instruments that are not among `resolved` have no actions left. */
export async function writeResolved(
  db: Db,
  instrumentIds: readonly number[],
  resolved: readonly Adjustments[],
): Promise<void> {
  const events = resolved.flatMap(({ instrumentId, events }) =>
    events.map((event, position) => ({ ...event, instrumentId, position })),
  );
  const rows = resolved.map(
    ({ instrumentId, factors: { all, split }, doubts, dependsOn, relatedTickers }) => ({
      instrument_id: instrumentId,
      ex_dates: all.map(({ exDate }) => exDate),
      price_factors: all.map(({ price }) => price),
      split_dates: split.map(({ exDate }) => exDate),
      split_factors: split.map(({ price }) => price),
      volume_factors: split.map(({ volume }) => volume),
      doubts,
      daily_days: formatMultirange(dependsOn['1d']),
      minute_days: formatMultirange(dependsOn['1m']),
      related_tickers: relatedTickers,
    }),
  );
  const ids = integers(instrumentIds);
  await replaceRows(
    db,
    'adjustments',
    ids,
    sql`select * from json_populate_recordset(null::adjustments, ${toJson(rows)})`,
  );
  await replaceRows(
    db,
    'resolved_events',
    ids,
    sql`
      select value, factor, "instrumentId", "exDate", "closedOn", position, o.id, kind, currency, received
      from json_to_recordset(${toJson(events)}) as e (
        value float8, factor float8, "instrumentId" int, "exDate" date, "closedOn" date, position int2, source text,
        kind text, currency text, received jsonb)
      join sources o on o.name = e.source`,
  );
}

/** @param fresh Whole rows of the table. */
async function replaceRows(
  db: Db,
  name: string,
  ids: RawBuilder<unknown>,
  fresh: RawBuilder<unknown>,
): Promise<void> {
  const table = sql.id(name);
  // Counting the deleted rows has them go before any is inserted under the same key.
  await sql`
    with fresh as materialized (select row(given.*)::${table} as whole from (${fresh}) given),
    stale as (
      delete from ${table} old where instrument_id = any(${ids}) and old not in (select whole from fresh) returning 1)
    insert into ${table}
    select (whole).* from (
      select whole from fresh except select old from ${table} old where instrument_id = any(${ids})) changed
    where (select count(*) from stale) >= 0`.execute(db);
}

/** Lists are far quicker than objects to build and to parse. */
type EventList = [
  kind: ActionKind,
  exDate: IsoDate,
  value: number,
  currency: string | null,
  source: string,
  factor: number | null,
  closedOn: IsoDate | null,
  received: CorporateEvent['received'] | null,
];

function eventOf([
  kind,
  exDate,
  value,
  currency,
  source,
  factor,
  closedOn,
  received,
]: EventList): PricedEvent {
  const event = { kind, exDate, value, currency, source, factor, closedOn };
  return received ? { ...event, received } : event;
}

/** By instrument id. One without actions has no entry. */
export async function readResolved(
  db: Db,
  instrumentIds: readonly number[],
): Promise<Map<number, ResolvedEvents>> {
  const { rows } = await sql<{ id: number; events: EventList[] | null; doubts: Doubt[] }>`
    select instrument_id as id, doubts, (
      select json_agg(
        json_build_array(kind, ex_date, value, currency, o.name, factor, closed_on, received) order by position)
      from resolved_events e join sources o on o.id = e.source_id where e.instrument_id = a.instrument_id) as events
    from adjustments a where instrument_id = any(${integers(instrumentIds)})`.execute(db);
  return new Map(rows.map(({ id, events, doubts }) => [id, { events: events?.map(eventOf) ?? [], doubts }]));
}
