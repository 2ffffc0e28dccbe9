import { type RawBuilder, sql } from 'kysely';
import { groupBy } from '../../base/group.js';
import type { Close, Report } from '../../market/corporate-action.js';
import type { DateRanges } from '../../market/ranges.js';
import { barsAsOf, isServed, storedBy } from '../bars/as-of.js';
import type { Db } from '../database.js';

// These speak of an action `a` of an instrument `i`. A US listing is taken to be in dollars.

const QUOTED = sql`upper(coalesce(i.currency, case when i.calendar = 'XNYS' then 'USD' end))`;

export const IS_FOREIGN = sql<boolean>`(a.kind = 'dividend' and upper(a.currency) <> ${QUOTED})`;

/** Whose price it takes to value the action. A currency pair is spelt as at Yahoo. */
export const RELATED_TICKER = sql<string | null>`
  case when ${IS_FOREIGN} then upper(a.currency) || ${QUOTED} || '=X' else a.related end`;

/** How far from an ex-date a related close may lie. */
export const RELATED_DAYS = 7;

/** The related ticker's closes around the ex-date, as rows of `session` and `close`. */
export function relatedCloses(asOf: Date | undefined): RawBuilder<unknown> {
  const days = sql.lit(RELATED_DAYS);
  return sql`
    select distinct on (session) session, close
    from tickers t
    join series priced on priced.instrument_id = t.instrument_id and priced.dataset = '1d'
    join sources pricer on pricer.id = priced.source_id and pricer.basis = 'raw'
    cross join lateral (
      select session, close from ${barsAsOf('1d', asOf)} bars
      where series_id = priced.id and session between a.ex_date - ${days} and a.ex_date + ${days} and ${isServed(asOf)}
      offset 0) bar
    where t.ticker = ${RELATED_TICKER} and t.instrument_id <> i.id and daterange(valid_from, valid_to, '[]') @> session
    order by session, pricer.rank, pricer.id`;
}

/** Every source's corporate actions by instrument id: best source first, and the newest of its reports first. */
export async function readReports(
  db: Db,
  instrumentIds: readonly number[],
  asOf?: Date,
): Promise<Map<number, Report[]>> {
  const standing = asOf
    ? sql`${storedBy('a.fetch_id', asOf)} and not ${storedBy('a.replaced_by', asOf)}`
    : sql`a.replaced_by is null`;
  const { rows } = await sql<Report & { id: number; instrumentId: number }>`
    select a.id, i.id as "instrumentId", kind, a.type, ex_date as "exDate", value, a.currency, related, ticker,
           o.name as source, ${RELATED_TICKER} as "pricedBy"
    from corporate_actions a
    join series s on s.id = a.series_id
    join sources o on o.id = s.source_id
    join instruments i on i.id = s.instrument_id
    where i.id = any(${instrumentIds}::int[]) and ${standing}
    order by o.rank, o.id, fetch_id desc, ex_date, a.id`.execute(db);

  // Apart, since few actions need it and Postgres is slow to plan a look into the blocks.
  const priced = rows.filter(({ pricedBy }) => pricedBy).map(({ id }) => id);
  const closes = priced.length > 0 ? await closesFor(db, priced, asOf) : undefined;
  const reports = rows.map(({ id, ...report }) => ({
    ...report,
    relatedCloses: closes?.get(id),
  }));
  return groupBy(reports, ({ instrumentId }) => instrumentId);
}

async function closesFor(
  db: Db,
  actionIds: readonly number[],
  asOf: Date | undefined,
): Promise<Map<number, Close[]>> {
  const { rows } = await sql<{ id: number; closes: Close[] }>`
    select a.id, json_agg(json_build_object('date', session, 'close', close) order by session) as closes
    from corporate_actions a join series s on s.id = a.series_id join instruments i on i.id = s.instrument_id
    cross join lateral (${relatedCloses(asOf)}) related
    where a.id = any(${actionIds}::bigint[])
    group by a.id`.execute(db);
  return new Map(rows.map(({ id, closes }) => [id, closes]));
}

export interface Relative {
  readonly relation: 'parent' | 'child' | 'acquirer' | 'acquired';
  /** Null for a ticker that the registry does not have. */
  readonly id: number | null;
  readonly symbol: string;
  readonly date: string;
}

/** The other side of each spin-off and stock merger that an instrument had a part in. */
export async function relativesOf(db: Db, instrumentId: number): Promise<Relative[]> {
  const { rows } = await sql<Relative>`
    with links as (
      select s.instrument_id as holder, t.instrument_id as issuer, a.related, a.kind, a.ex_date
      from corporate_actions a
      join series s on s.id = a.series_id
      left join tickers t on t.ticker = a.related
        and daterange(valid_from, valid_to, '[]') && daterange(a.ex_date, a.ex_date + ${sql.lit(RELATED_DAYS)}, '[]')
      where a.related is not null and a.replaced_by is null and s.instrument_id is distinct from t.instrument_id
    )
    select relation, id, symbol, min(ex_date) as date from (
      select case kind when 'spin_off' then 'child' else 'acquirer' end as relation, issuer as id,
             coalesce(i.symbol, related) as symbol, ex_date
      from links left join instruments i on i.id = issuer where holder = ${instrumentId}
      union all
      select case kind when 'spin_off' then 'parent' else 'acquired' end, holder, i.symbol, ex_date
      from links join instruments i on i.id = holder where issuer = ${instrumentId}
    ) relatives
    group by 1, 2, 3 order by 4, 3`.execute(db);
  return rows;
}

/** By instrument id, the days on which a source that shows spin-offs was asked for its actions, and failed. */
export async function unansweredDays(
  db: Db,
  instrumentIds: readonly number[],
): Promise<Map<number, DateRanges>> {
  const { rows } = await sql<{ id: number; failed: DateRanges }>`
    select instrument_id as id, range_agg(failed) as failed from series s join sources o on o.id = s.source_id
    where instrument_id = any(${instrumentIds}::int[]) and dataset = 'actions' and not omits_spin_offs
    group by 1`.execute(db);
  return new Map(rows.map(({ id, failed }) => [id, failed]));
}
