import { sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { IsoDate } from '../../market/dates.js';
import { MINUTE_CHECKS } from '../../market/minutes.js';
import type { DateRanges } from '../../market/ranges.js';
import type { Db } from '../database.js';
import { parseMultirange } from '../multirange.js';

/** What the ledger and the findings say of an instrument's daily bars as traded, over all sources. */
export interface Holdings {
  readonly id: number;
  readonly symbol: string;
  readonly name: string | null;
  readonly listedOn: IsoDate | null;
  readonly delistedOn: IsoDate | null;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  readonly error: string | null;
  readonly fetched: DateRanges;
  readonly failed: DateRanges;
  /** The days of open warnings and critical findings. */
  readonly flagged: DateRanges;
}

type Ranged = 'fetched' | 'failed' | 'flagged';

/** `all` is those that are tracked or have a bar. */
export async function readHoldings(db: Db, which: readonly number[] | 'all'): Promise<Holdings[]> {
  const { rows } = await sql<Omit<Holdings, Ranged> & Record<Ranged, string>>`
    select i.id, i.symbol, i.name, i.listed_on as "listedOn", d.delist_date as "delistedOn",
           l.first_bar as "firstBar", l.last_bar as "lastBar", l.error,
           coalesce(l.fetched, '{}')::text as fetched, coalesce(l.failed, '{}')::text as failed,
           coalesce(f.days, '{}')::text as flagged
    from instruments i
    left join tracking t on t.instrument_id = i.id
    left join delistings d on d.instrument_id = i.id
    left join (
      select instrument_id, range_agg(fetched) filter (where carried) as fetched, range_agg(failed) as failed,
             min(first_bar) as first_bar, max(last_bar) as last_bar, max(error) as error
      from series s join sources o on o.id = s.source_id and o.basis = 'raw'
      where dataset = '1d' group by 1
    ) l on l.instrument_id = i.id
    left join (
      select instrument_id, range_agg(daterange(first_day, last_day, '[]')) as days
      from findings where status = 'open' and severity <> 'info' and check_type <> all(${MINUTE_CHECKS}::text[])
      group by 1
    ) f on f.instrument_id = i.id
    where ${which === 'all' ? sql`l.first_bar is not null or t.origin <> 'removed'` : sql`i.id = any(${which}::int[])`}
    order by i.symbol, i.id`.execute(db);
  return rows.map((row) => ({
    ...row,
    fetched: parseMultirange(row.fetched),
    failed: parseMultirange(row.failed),
    flagged: parseMultirange(row.flagged),
  }));
}

/** How many of the instruments have daily bars or actions that no quality check has seen. */
export async function countUnchecked(db: Db, ids: readonly number[]): Promise<number> {
  const { rows } = await sql<{ count: number }>`
    select count(distinct instrument_id) from series
    where unchecked is not null and dataset in ('1d', 'actions') and instrument_id = any(${ids}::int[])`.execute(
    db,
  );
  return present(rows[0]).count;
}

/** How many of the instruments have daily bars, up to `through`, whose splits and dividends were never fetched. */
export async function countWithoutActions(db: Db, ids: readonly number[], through: IsoDate): Promise<number> {
  const { rows } = await sql<{ count: number }>`
    select count(*) from (
      select min(first_bar) filter (where dataset = '1d') as first,
             least(max(last_bar) filter (where dataset = '1d'), ${through}) as last,
             coalesce(range_agg(fetched) filter (where dataset = 'actions'), '{}') as known
      from series s join sources o on o.id = s.source_id and o.basis = 'raw'
      where instrument_id = any(${ids}::int[]) group by instrument_id
    ) held
    where case when first < last then not known @> daterange(first, last, '(]') end`.execute(db);
  return present(rows[0]).count;
}
