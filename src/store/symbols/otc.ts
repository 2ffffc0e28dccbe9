// What is known of trading over the counter, which many replies leave out.

import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import { OTC_MARKET } from '../../market/instrument.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { fetchOfEdge } from '../bars/sessions.js';
import { ensureSeries } from '../coverage/ledger.js';
import { type Database, type Db, lock } from '../database.js';
import { formatMultirange } from '../multirange.js';
import { sourceId } from '../sources/sources.js';
import { type Scope, seriesIn } from './ticker-breaks.js';

/** The error of days that are to be fetched again for that reason. `add_otc_tickers` writes it too. */
export const OTC_LEFT_OUT = 'was asked in a way that leaves out OTC stocks';

/** Those that some instrument has had. */
export async function readOtcTickers(db: Db): Promise<Set<string>> {
  const { rows } = await sql<{ ticker: string }>`
    select ticker from otc_tickers where ticker in (select ticker from tickers)`.execute(db);
  return new Set(rows.map(({ ticker }) => ticker));
}

/** Notes that these have traded OTC. One that is new loses the coverage of its sessions without a bar. */
export async function addOtcTickers(database: Database, tickers: readonly string[]): Promise<void> {
  if (tickers.length === 0) return;
  const { rows } = await sql<{ ticker: string; isHeld: boolean }>`
    select ticker, exists (select from tickers where ticker = given.ticker) as "isHeld"
    from unnest(${tickers}::text[]) given (ticker)
    where not exists (select from otc_tickers where ticker = given.ticker)`.execute(database.db);
  if (rows.length === 0) return;
  await database.transaction(async ({ db }) => {
    // Keeps loads out, which write to the same series in an order of their own.
    if (rows.some(({ isHeld }) => isHeld)) await lock(db, 'registry');
    await sql`select add_otc_tickers(${rows.map(({ ticker }) => ticker)}::text[])`.execute(db);
  });
}

/**
 * Enters days on which an instrument was off the exchanges, so that an empty reply for them can be believed.
 * @param refetch Whether to mark those that no source has covered to be fetched.
 */
export async function enterOtcDays(
  db: Db,
  instrumentId: number,
  source: string,
  range: DateRange,
  refetch: boolean,
): Promise<void> {
  if (range.from > range.to) return;
  const series = await ensureSeries(db, await sourceId(db, source), '1d', [instrumentId]);
  const days = sql`${formatMultirange([range])}::datemultirange`;
  await sql`
    update series set swept = swept + ${days}, failed = failed + owed,
                      error = case when isempty(owed) then error else ${OTC_LEFT_OUT} end
    from (
      select case when ${refetch} then ${days} - coalesce(range_agg(fetched), '{}') else '{}' end as owed
      from series where instrument_id = ${instrumentId} and dataset = '1d' and carried) uncovered
    where id = ${series.get(instrumentId)}`.execute(db);
}

export interface Exit {
  readonly id: number;
  /** Its delisting, or else its last bar. */
  readonly lastDay: IsoDate;
  /** The days that its sources have answered for. */
  readonly fetched: DateRanges;
}

/**
 * Instruments that have left their exchange, or whose bars have stopped, at a rename or not, and that may trade
 * OTC now. Of the delisted ones, only those that are named, tracked, or have bars up to the end.
 * @param graceDays Includes one that was looked for this soon after its last day, unless that was today.
 */
export async function exchangeExits(
  db: Db,
  scope: Scope,
  today: IsoDate,
  graceDays: number,
): Promise<Exit[]> {
  const { rows } = await sql<Exit>`
    select i.id, last_day as "lastDay", coalesce(s.fetched, '{}') as fetched
    from instruments i
    left join delistings d on d.instrument_id = i.id
    left join tracking t on t.instrument_id = i.id
    left join (
      select instrument_id, max(last_bar) as last_bar, max(upper(fetched)) as asked_until,
             range_agg(failed) as failed, range_agg(fetched) as fetched
      from series where dataset in ('1d', '1m') and carried group by 1) s on s.instrument_id = i.id
    cross join coalesce(d.delist_date, s.last_bar) last_day
    where i.calendar = 'XNYS' and i.merged_into is null and i.exchange is distinct from ${OTC_MARKET}
      and ${scope === 'all' ? sql`true` : sql`i.id = any(${scope}::int[])`}
      and case when d.delist_date is null
               then s.asked_until > s.last_bar + 4 or exists (
                 select from tickers
                 where instrument_id = i.id and valid_from > s.last_bar and s.failed && daterange(valid_from, null))
               else ${scope !== 'all'} or t.origin <> 'removed' or s.last_bar >= d.delist_date - 14 end
      and coalesce(i.otc_checked_on <= last_day + ${graceDays}::int and i.otc_checked_on < ${today}, true)
    order by i.id`.execute(db);
  return rows;
}

export interface ExchangeStart {
  readonly id: number;
  readonly ticker: string;
  readonly firstBar: IsoDate;
}

/**
 * Instruments whose bars begin after a day, in a reply that left out OTC stocks, and that have not been looked for
 * there. Such replies are flat files, the grouped days of 0.1.0, and all those of the `omitting` sources.
 */
export async function exchangeStarts(
  db: Db,
  ids: readonly number[],
  { timeframe, after, omitting }: { timeframe: Timeframe; after: IsoDate; omitting: readonly string[] },
): Promise<ExchangeStart[]> {
  const { rows } = await sql<ExchangeStart>`
    with earliest as (
      select distinct on (instrument_id) * from ${seriesIn(ids, timeframe)} s order by instrument_id, first_bar, id)
    select i.id, t.ticker, s.first_bar as "firstBar"
    from earliest s
    join sources o on o.id = s.source_id
    join instruments i on i.id = s.instrument_id and i.otc_checked_on is null
    join tickers t on t.instrument_id = i.id and daterange(t.valid_from, t.valid_to, '[]') @> s.first_bar
    where s.first_bar > ${after}
      and (s.fetched @> daterange(s.first_bar - 4, s.first_bar)
           or (t.valid_from = i.listed_on and t.valid_from >= s.first_bar - 4))
      and not exists (
        select from tickers
        where (ticker = t.ticker or instrument_id = i.id) and valid_to between s.first_bar - 14 and s.first_bar - 1)
      and not exists (select from otc_tickers where ticker = t.ticker)
      and (o.name = any(${omitting}::text[]) or exists (
        select from series market, fetches f
        where market.instrument_id is null and (market.source_id, market.dataset) = (s.source_id, s.dataset)
          and market.swept @> s.first_bar - 4 and f.request not like '%include_otc%'
          and f.id = ${fetchOfEdge(timeframe, sql`s.id`, sql`s.first_bar`, 'first')}))
    order by i.id`.execute(db);
  return rows;
}
