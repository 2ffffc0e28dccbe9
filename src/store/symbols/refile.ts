// Moves what is stored from one instrument to another, when the registry learns who really held a ticker.

import { type RawBuilder, sql } from 'kysely';
import { type Dataset, isTickKind, isTimeframe } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import { ALL_TIME, type DateRange, type DateRanges, intersect, union } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { rowColumns } from '../bars/row-format.js';
import { dailyBarAt, sessionsWithBars } from '../bars/sessions.js';
import { BAR_TABLES } from '../bars/tables.js';
import { unpackBars } from '../bars/unpack.js';
import { moveChains } from '../chains/captures.js';
import { ensureSeries } from '../coverage/ledger.js';
import { markChanged } from '../coverage/unchecked.js';
import type { Db } from '../database.js';
import { moveFundamentals } from '../fundamentals/write.js';
import { formatMultirange } from '../multirange.js';
import { hasTicks } from '../ticks/read.js';
import { moveTicks } from '../ticks/write.js';
import { moveOptions } from './option-roots.js';
import { OTC_LEFT_OUT } from './otc.js';

/** The error of days that were fetched under a ticker that the instrument did not have then. */
const WRONG_TICKER = 'was asked under a ticker that the instrument did not have then';

interface Series {
  readonly id: number;
  readonly sourceId: number;
  readonly dataset: Dataset;
  readonly byCurrentTicker: boolean;
  readonly fetched: DateRanges;
}

/** Chains are left out, as `moveChains` moves them with their coverage. */
async function seriesOf(db: Db, instrumentId: number): Promise<Series[]> {
  const { rows } = await sql<Series>`
    select s.id, source_id as "sourceId", dataset, files_under_current_ticker as "byCurrentTicker", fetched
    from series s join sources o on o.id = s.source_id
    where instrument_id = ${instrumentId} and dataset <> 'chains'
    order by s.id`.execute(db);
  return rows;
}

const IS_ENDING = sql`kind in ('merger', 'worthless')`;

/** A merger or removal is dated after trading has stopped, and belongs to whoever had the last bar before it. */
const DAY_OF_ACTION = sql`
  coalesce(case when ${IS_ENDING} then (
    select max(b.session)
    from series own join series s using (instrument_id) join daily_bars b on b.series_id = s.id
    where own.id = corporate_actions.series_id and b.session < corporate_actions.ex_date
  ) end, ex_date)`;

/**
 * The rows that belong to whoever held a ticker on some days. Most sources file by the day of the trade. One
 * that files under today's ticker served the history of whoever held it on the day of the request.
 */
function heldDuring(series: Series, days: DateRange): RawBuilder<boolean> {
  return series.byCurrentTicker
    ? sql`fetch_id in (
        select f.id from fetches f join runs r on r.id = f.run_id
        where f.source_id = ${series.sourceId} and r.started_at::date between ${days.from} and ${days.to})`
    : sql`${series.dataset === 'actions' ? DAY_OF_ACTION : sql`session`} between ${days.from} and ${days.to}`;
}

async function barsHeld(db: Db, series: Series, days: DateRange): Promise<DateRange | undefined> {
  if (!isTimeframe(series.dataset) || series.fetched.length === 0) return undefined;
  const sessions = sessionsWithBars(series.dataset, sql`${series.id}`);
  const { rows } = await sql<DateRange>`
    select min(session) as from, max(session) as to from ${series.byCurrentTicker ? sql.id(BAR_TABLES[series.dataset].view) : sessions} bars
    where ${series.byCurrentTicker ? sql`series_id = ${series.id} and` : sql``} ${heldDuring(series, days)}
    having count(*) > 0`.execute(db);
  return rows[0];
}

export async function hasBars(db: Db, instrumentId: number, days: DateRange): Promise<boolean> {
  for (const series of await seriesOf(db, instrumentId))
    if (await (isTickKind(series.dataset) ? hasTicks(db, series.id, days) : barsHeld(db, series, days)))
      return true;
  return false;
}

/** The sessions with a daily bar from a source that files by the ticker of the day, and the days it was asked. */
export async function sessionsOf(
  db: Db,
  instrumentId: number,
  days: DateRange,
): Promise<{ sessions: IsoDate[]; fetched: DateRanges }> {
  const series = (await seriesOf(db, instrumentId)).filter(
    (each) => each.dataset === '1d' && !each.byCurrentTicker,
  );
  const { rows } = await sql<{ session: IsoDate }>`
    select distinct session from daily_bars
    where series_id = any(${series.map(({ id }) => id)}::int[]) and session between ${days.from} and ${days.to}
    order by session`.execute(db);
  return {
    sessions: rows.map(({ session }) => session),
    fetched: union(...series.map(({ fetched }) => fetched)),
  };
}

async function moveRows(db: Db, series: Series, target: number, which: RawBuilder<boolean>): Promise<void> {
  if (series.dataset === 'actions') {
    await sql`update corporate_actions set series_id = ${target} where series_id = ${series.id} and ${which}`.execute(
      db,
    );
    return;
  }
  if (!isTimeframe(series.dataset)) return;
  const { rows, view, revisions, key } = BAR_TABLES[series.dataset];
  const [bars, earlier, at] = [sql.id(rows), sql.id(revisions), sql.id(key)];
  const columns = sql.raw(rowColumns(series.dataset !== '1d'));
  const keptAt = (row: string): RawBuilder<unknown> => sql`(
    select fetch_id as kept_fetch from ${sql.id(view)} where series_id = ${target} and ${at} = ${sql.id(row, key)}
      and session between ${sql.id(row, 'session')} - 1 and ${sql.id(row, 'session')} + 1 offset 0)`;
  await unpackBars(db, series.dataset, sql`series_id = ${series.id} and ${which}`);
  // Where both have a bar, the two were one security, and the moved one becomes an earlier version.
  await sql`
    with clashing as (
      delete from ${bars} old where series_id = ${series.id} and ${which} and exists ${keptAt('old')}
      returning *
    )
    insert into ${earlier} (${columns}, replaced_by)
    select ${columns}, kept_fetch from clashing, lateral ${keptAt('clashing')} kept
    on conflict do nothing`.execute(db);
  await sql`update ${bars} set series_id = ${target} where series_id = ${series.id} and ${which}`.execute(db);
  await sql`
    update bar_exclusions x set series_id = ${target}
    where series_id = ${series.id} and not exists ${dailyBarAt(sql`x.series_id`, sql`x.session`)}`.execute(
    db,
  );
  await sql`
    update ${earlier} old set series_id = ${target} where series_id = ${series.id} and ${which}
      and coalesce(${keptAt('old')} >= old.fetch_id, true)
      and not exists (select from ${earlier} where series_id = ${target} and ${at} = old.${at} and replaced_by = old.replaced_by)
  `.execute(db);
}

/** Hands some days' coverage from one series to another or to none, and recounts their bars. */
async function moveCoverage(
  db: Db,
  series: Series,
  target: number | undefined,
  range: DateRange,
): Promise<void> {
  const days = sql`${formatMultirange([range])}::datemultirange`;
  await sql`
    update series s set fetched = s.fetched + old.fetched * ${days}, settled = s.settled + old.settled * ${days},
                        failed = s.failed - old.fetched * ${days}, swept = s.swept + old.swept * ${days},
                        carried = s.carried or old.carried
    from series old where s.id = ${target ?? null} and old.id = ${series.id}`.execute(db);
  await sql`
    update series set fetched = fetched - ${days}, settled = settled - ${days}, failed = failed - ${days},
                      swept = swept - ${days}
    where id = ${series.id}`.execute(db);
  if (series.dataset !== 'actions' && !isTimeframe(series.dataset)) return;
  await markChanged(db, target ? [series.id, target] : [series.id], range);
  if (series.dataset === 'actions') return;
  await sql`
    update series s set version = version + 1, (first_bar, last_bar) = (
      select min(session), max(session) from ${sessionsWithBars(series.dataset, sql`s.id`)} days)
    where id in (${series.id}, ${target ?? null})`.execute(db);
}

async function counterpart(
  db: Db,
  { sourceId, dataset }: Series,
  instrumentId: number,
): Promise<number | undefined> {
  return (await ensureSeries(db, sourceId, dataset, [instrumentId])).get(instrumentId);
}

/** Coverage that an instrument has lost, by series. */
type LostDays = readonly { readonly series: Series; readonly days: DateRanges }[];

/** Takes from an instrument what was fetched for a ticker on days when it was another's, and gives it to `to`. */
export async function moveTickerData(
  db: Db,
  from: number,
  to: number | undefined,
  days: DateRange,
): Promise<LostDays> {
  const all = await seriesOf(db, from);
  const lost = [];
  for (const series of all) {
    const siblings = all.filter(({ sourceId }) => sourceId === series.sourceId);
    // Such a source's actions came with its bars, and go wherever those go.
    const moved = series.byCurrentTicker
      ? await Promise.all(siblings.map((each) => barsHeld(db, each, days)))
      : [];
    const ranges = series.byCurrentTicker ? union(moved.filter((range) => range !== undefined)) : [days];
    lost.push({ series, ranges });
  }
  // Actions first, while the bars that date them are still here.
  lost.sort((a, b) => Number(b.series.dataset === 'actions') - Number(a.series.dataset === 'actions'));
  for (const { series, ranges } of lost) {
    if (ranges.length === 0) continue;
    const target = to === undefined ? undefined : await counterpart(db, series, to);
    if (target && isTickKind(series.dataset)) await moveTicks(db, series.id, target, days);
    else if (target) await moveRows(db, series, target, heldDuring(series, days));
    // Actions fetched ahead of any bar have no owner to go to. They are withdrawn, and stay on record.
    else if (series.dataset === 'actions') {
      await sql`
        update corporate_actions set replaced_by = fetch_id
        where series_id = ${series.id} and replaced_by is null and not ${IS_ENDING} and ${heldDuring(series, days)}`.execute(
        db,
      );
    }
    for (const range of ranges) await moveCoverage(db, series, target, range);
  }
  await moveOptions(db, from, to, days);
  if (to !== undefined) await moveChains(db, from, to, days);
  await sql`
    update quarantine set instrument_id = ${to ?? null}
    where instrument_id = ${from} and session between ${days.from} and ${days.to}`.execute(db);
  return lost.map(({ series, ranges }) => ({ series, days: intersect(series.fetched, ranges) }));
}

/** Notes lost days that fall within the instrument's life as failed, which is how they get fetched again. */
export async function markForRefetch(db: Db, instrumentId: number, lost: LostDays): Promise<void> {
  for (const { series, days } of lost) {
    if (!isTimeframe(series.dataset) || days.length === 0) continue;
    await sql`
      update series s set failed = s.failed + owed.days, error = ${WRONG_TICKER}
      from (
        select ${formatMultirange(days)}::datemultirange * range_agg(daterange(valid_from, valid_to, '[]'))
               - (select coalesce(range_agg(fetched), '{}') from series
                  where instrument_id = ${instrumentId} and dataset = ${series.dataset} and carried) as days
        from tickers where instrument_id = ${instrumentId}
      ) owed
      where s.id = ${await counterpart(db, series, instrumentId)} and not isempty(owed.days)`.execute(db);
  }
}

/** The backfills that would fetch those days again, under the right tickers, and the days that missed OTC trades. */
export async function refetches(
  db: Db,
  most: number,
): Promise<(DateRange & { timeframe: Timeframe; ids: number[] })[]> {
  const { rows } = await sql<DateRange & { timeframe: Timeframe; ids: number[] }>`
    select dataset as timeframe, lower(days) as from, upper(days) - 1 as to, array_agg(distinct instrument_id) as ids
    from series s, lateral (
      select s.failed - range_agg(fetched) as days from series where instrument_id = s.instrument_id and dataset = s.dataset
    ) owed
    where error in (${WRONG_TICKER}, ${OTC_LEFT_OUT}) and not isempty(days)
    group by 1, 2, 3 order by 3 desc, 2 limit ${most}`.execute(db);
  return rows;
}

/** Gives all that is left of one instrument to another. Its id goes on resolving, to that one. */
export async function mergeInstrument(db: Db, from: number, to: number): Promise<void> {
  for (const series of await seriesOf(db, from)) {
    const target = series.byCurrentTicker ? await counterpart(db, series, to) : undefined;
    if (!target) continue;
    if (series.dataset === 'actions') {
      await sql`
        update corporate_actions old set replaced_by = fetch_id
        where series_id = ${series.id} and replaced_by is null and exists (
          select from corporate_actions
          where series_id = ${target} and replaced_by is null and (kind, ex_date) = (old.kind, old.ex_date))`.execute(
        db,
      );
    }
    await moveRows(db, series, target, sql`true`);
    await moveCoverage(db, series, target, ALL_TIME);
  }
  await moveFundamentals(db, from, to);
  await moveOptions(db, from, to, ALL_TIME);
  await moveChains(db, from, to, ALL_TIME);
  await sql`
    with untracked as (
      delete from tracking where instrument_id = ${from} returning origin
    ), tracked as (
      insert into tracking (instrument_id, origin) select ${to}, origin from untracked
      on conflict (instrument_id) do update set origin = excluded.origin where excluded.origin = 'added'
    )
    update instruments set merged_into = ${to} where id = ${from} or merged_into = ${from}`.execute(db);
}
