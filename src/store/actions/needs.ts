// What stored corporate actions and bars leave to be found out.

import { type RawBuilder, sql } from 'kysely';
import type { ActionKind } from '../../market/corporate-action.js';
import type { IsoDate } from '../../market/dates.js';
import { CLOSING_DAYS, TRADES_ON_DAYS } from '../../market/events/endings.js';
import type { DateRange } from '../../market/ranges.js';
import { NO_BARS } from '../coverage/ledger.js';
import type { Db } from '../database.js';
import { IS_FOREIGN, RELATED_TICKER, relatedCloses } from './read.js';

type Scope = readonly number[] | 'all';

function within(scope: Scope): RawBuilder<boolean> {
  return scope === 'all' ? sql`true` : sql`s.instrument_id = any(${scope}::int[])`;
}

export interface MissingPrice {
  /** Of a spin-off's child, a merger's acquirer or a currency pair. */
  readonly ticker: string;
  readonly kind: ActionKind;
  readonly exDate: IsoDate;
}

/** The prices that it takes to value actions since a day, and that are not stored. Newest first. */
export async function missingPrices(db: Db, scope: Scope, since: IsoDate): Promise<MissingPrice[]> {
  const { rows } = await sql<MissingPrice>`
    select distinct ${RELATED_TICKER} as ticker, a.kind, a.ex_date as "exDate"
    from corporate_actions a
    join series s on s.id = a.series_id
    join instruments i on i.id = s.instrument_id
    where ${within(scope)} and a.replaced_by is null and a.ex_date >= ${since}
      and (a.related is not null or (${IS_FOREIGN} and not exists (
        -- Another source may have given a day's only dividend in the price's currency.
        select from series other join corporate_actions b on b.series_id = other.id
        where other.instrument_id = i.id and other.id <> s.id and b.replaced_by is null and b.kind = 'dividend'
          and b.ex_date = a.ex_date and b.currency is distinct from a.currency and b.value <> a.value
          and not exists (
            select from corporate_actions c
            where (c.series_id, c.ex_date, c.kind) = (a.series_id, a.ex_date, a.kind) and c.id <> a.id and c.replaced_by is null))))
      -- Any other action scales all of the stored bars alike, or none.
      and exists (
        select from series where instrument_id = i.id
        having case a.kind when 'merger' then a.ex_date - max(last_bar) between -${sql.lit(TRADES_ON_DAYS)} and ${sql.lit(CLOSING_DAYS)}
               else a.ex_date > min(first_bar) and a.ex_date <= max(last_bar) end)
      and not exists (
        select from (${relatedCloses(undefined)}) priced
        where case when a.related is null then session <= a.ex_date else session >= a.ex_date end)
    order by 3 desc, 1`.execute(db);
  return rows;
}

export interface OvernightStep {
  readonly instrumentId: number;
  readonly before: IsoDate;
  readonly lastClose: number;
  readonly date: IsoDate;
  readonly open: number;
  readonly close: number;
}

/** As ratios of the open to the close before. */
export interface StepLimits {
  readonly fall: number;
  /** Where no source that shows spin-offs has answered for the day. */
  readonly blindFall: number;
  readonly rise: number;
}

/** Steps in traded daily bars on days whose actions `source` has not been asked for. Tracked and large ones first. */
export async function overnightSteps(
  db: Db,
  scope: Scope,
  { from, to }: DateRange,
  source: string,
  { fall, blindFall, rise }: StepLimits,
  most: number,
): Promise<OvernightStep[]> {
  const { rows } = await sql<OvernightStep>`
    with steps as materialized (
      select * from (
        select series_id, session, open, close, lag(session) over days as before, lag(close) over days as last_close
        from daily_bars
        where session between ${from}::date - 7 and ${to} and series_id in (
          select s.id from series s join sources o on o.id = s.source_id and o.basis = 'raw'
          where dataset = '1d' and ${within(scope)})
        window days as (partition by series_id order by session)
      ) bars
      where session >= ${from} and session - before <= 7
        and open not between last_close * ${blindFall} and last_close * ${rise}
    )
    select s.instrument_id as "instrumentId", before, last_close as "lastClose", session as date, open, close
    from steps
    join series s on s.id = series_id
    join instruments i on i.id = s.instrument_id and i.status <> 'delisted'
    left join tracking t on t.instrument_id = i.id and t.origin <> 'removed'
    cross join lateral (
      select bool_or(o.name = ${source} and (fetched + failed) @> session) as asked,
             bool_or(not omits_spin_offs and fetched @> session) as shows_spin_offs
      from series a join sources o on o.id = a.source_id
      where a.instrument_id = i.id and a.dataset = 'actions') known
    where asked is not true
      and (shows_spin_offs is not true or open not between last_close * ${fall} and last_close * ${rise})
    order by t.origin is null, abs(ln(open / last_close)) desc
    limit ${most}`.execute(db);
  return rows;
}

export interface Ending {
  readonly instrumentId: number;
  readonly kind: ActionKind;
  readonly exDate: IsoDate;
  readonly source: string;
}

/**
 * Mergers and removals of instruments that are not delisted, and are known to have no bar from their last one until
 * then, nor for four days. With such a reason, an empty reply counts.
 */
export async function endingsOfListed(db: Db, scope: Scope): Promise<Ending[]> {
  const { rows } = await sql<Ending>`
    select distinct on (i.id) i.id as "instrumentId", a.kind, a.ex_date as "exDate", o.name as source
    from corporate_actions a
    join series s on s.id = a.series_id
    join sources o on o.id = s.source_id
    join instruments i on i.id = s.instrument_id and i.status <> 'delisted'
    cross join lateral (
      select max(last_bar) as last_bar,
             range_agg(case when error = ${NO_BARS} then fetched + failed else fetched end) as asked
      from series where instrument_id = i.id and dataset in ('1d', '1m') and carried) bars
    where ${within(scope)} and a.replaced_by is null and a.kind in ('merger', 'worthless')
      and upper(asked) > bars.last_bar + 4
      and not exists (
        -- A long weekend may lie between two requests.
        select from unnest(datemultirange(daterange(bars.last_bar, greatest(a.ex_date, bars.last_bar))) - asked) days
        where upper(days) - lower(days) > 3)
    order by i.id, a.ex_date desc`.execute(db);
  return rows;
}
