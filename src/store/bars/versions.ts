import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { Db } from '../database.js';

export interface Values {
  readonly open: number;
  readonly high: number;
  readonly low: number;
  readonly close: number;
  readonly volume: number;
}

export interface Revision {
  readonly date: IsoDate;
  readonly source: string;
  readonly replacedAt: Date;
  readonly before: Values;
  /** Null if the bar was withdrawn. */
  readonly after: Values | null;
}

/** The changes to an instrument's daily bars, newest first. */
export async function readRevisions(db: Db, instrumentId: number, limit: number): Promise<Revision[]> {
  const values = sql`json_build_object('open', open, 'high', high, 'low', low, 'close', close, 'volume', volume)`;
  const { rows } = await sql<Revision>`
    select r.session as date, o.name as source, f.stored_at as "replacedAt", ${values} as before,
           coalesce(
             lead(${values}) over (partition by r.series_id, r.session order by r.replaced_by),
             (select ${values} from daily_bars b where (b.series_id, b.session) = (r.series_id, r.session))) as after
    from series s
    join sources o on o.id = s.source_id
    join daily_bar_revisions r on r.series_id = s.id
    join fetches f on f.id = r.replaced_by
    where s.instrument_id = ${instrumentId} and s.dataset = '1d'
    order by f.stored_at desc, r.session desc
    limit ${limit}`.execute(db);
  return rows;
}

export interface SourceComparison {
  readonly source: string;
  readonly bars: number;
  readonly firstBar: IsoDate;
  readonly lastBar: IsoDate;
  /** The sessions that a read takes from it. */
  readonly used: number;
  /** The sessions that a read takes from another source, against which it is measured. */
  readonly compared: number;
  /** The largest difference in the close, as a share of the one that a read gives. */
  readonly largestDifference: number | null;
  readonly largestOn: IsoDate | null;
}

/** Each source's daily bars as traded against those that a read gives, best source first. */
export async function compareSources(db: Db, instrumentId: number): Promise<SourceComparison[]> {
  const { rows } = await sql<SourceComparison>`
    select m.source, count(*) as bars, min("timestamp") as "firstBar", max("timestamp") as "lastBar",
           count(*) filter (where best.source = m.source) as used, count(difference) as compared,
           max(difference) as "largestDifference",
           (array_agg("timestamp" order by difference desc) filter (where difference > 0))[1] as "largestOn"
    from market_data m
    join sources o on o.name = m.source
    left join (select * from best_market_data where instrument_id = ${instrumentId}) best using ("timestamp")
    cross join lateral (
      select case when best.source <> m.source then abs(m.close / best.close - 1) end as difference
    ) measured
    where m.instrument_id = ${instrumentId}
    group by m.source, o.rank, o.id
    order by o.rank, o.id`.execute(db);
  return rows;
}
