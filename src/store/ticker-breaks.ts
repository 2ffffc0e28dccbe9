// Where stored bars contradict the registry. Only sources that file by the ticker of the day can show that.

import { type RawBuilder, sql } from 'kysely';
import type { IsoDate } from '../market/dates.js';
import type { Db } from './database.js';

export type Scope = readonly number[] | 'all';

function seriesIn(scope: Scope): RawBuilder<unknown> {
  return sql`(
    select s.* from series s join sources o on o.id = s.source_id and not o.files_under_current_ticker
    where dataset = '1d' and last_bar is not null
      and ${scope === 'all' ? sql`true` : sql`instrument_id = any(${scope}::int[])`})`;
}

interface EarlyStop {
  readonly id: number;
  readonly lastBar: IsoDate;
  /** The last day before the rename. */
  readonly eve: IsoDate;
}

/** Renames before which the old ticker was asked for to the end, and its bars stopped up to `days` short of that. */
export async function stopsBeforeRenames(db: Db, scope: Scope, days: number): Promise<EarlyStop[]> {
  const { rows } = await sql<EarlyStop>`
    select old.instrument_id as id, max(bar.session) as "lastBar", old.valid_to as eve
    from tickers old
    join tickers new on new.instrument_id = old.instrument_id and new.valid_from = old.valid_to + 1
    join ${seriesIn(scope)} s on s.instrument_id = old.instrument_id
    cross join lateral (
      select max(session) as session from daily_bars
      where series_id = s.id and session between greatest(old.valid_from, old.valid_to - ${days}::int) and old.valid_to) bar
    group by 1, 3
    having max(bar.session) < old.valid_to
       and range_agg(s.fetched) @> daterange(max(bar.session), old.valid_to, '(]')
    order by 1, 3`.execute(db);
  return rows;
}

/** Instruments whose ticker had bars before their listing date, and then none on the `days` days up to it. */
export async function listedAfterSilence(db: Db, scope: Scope, days: number): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    select i.id
    from instruments i
    join tickers t on t.instrument_id = i.id and t.valid_to is null
    join ${seriesIn(scope)} s on s.instrument_id = i.id and s.first_bar < i.listed_on
    where coalesce(t.valid_from, '-infinity') < i.listed_on - ${days}::int
    group by i.id
    having range_agg(s.fetched) @> daterange(i.listed_on - ${days}::int, i.listed_on)
       and not bool_or(exists (
         select from daily_bars
         where series_id = s.id and session between i.listed_on - ${days}::int and i.listed_on - 1))
    order by i.id`.execute(db);
  return rows.map(({ id }) => id);
}

/**
 * Living US instruments whose bars begin late, stop, or break off for over a week, on days that a source
 * answered for, and not before their tickers were last looked up. That is what a rename or a reuse looks like.
 * @param inside Whether to look for breaks between the first bar and the last, which reads every bar.
 */
export async function withBrokenHistory(db: Db, scope: Scope, inside: boolean): Promise<number[]> {
  const { rows } = await sql<{ id: number }>`
    select distinct i.id
    from instruments i
    join ${seriesIn(scope)} s on s.instrument_id = i.id
    cross join lateral (select coalesce(i.history_checked_on, '-infinity') as checked) since
    where i.calendar = 'XNYS' and i.status <> 'delisted'
      and (
        (s.first_bar > checked and s.fetched @> daterange(s.first_bar - 7, s.first_bar))
        or (s.last_bar >= checked and s.fetched @> daterange(s.last_bar, s.last_bar + 8))
        or (${inside} and s.last_bar > checked and exists (
          select from (
            select session, lag(session) over (order by session) as before from daily_bars where series_id = s.id
          ) steps
          where session - before > 8 and session > checked
            and (s.fetched @> daterange(before, before + 8) or s.fetched @> daterange(session - 7, session)))))
    order by i.id`.execute(db);
  return rows.map(({ id }) => id);
}
