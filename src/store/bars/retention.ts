import { type RawBuilder, sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import { noteSeriesChanged } from '../coverage/outdated-events.js';
import { type Db, lock } from '../database.js';
import { nearestSession } from './sessions.js';

/** The minute bars of sessions before a day, from these providers and from any stream. */
export interface Expiry {
  readonly before: IsoDate;
  readonly providers: readonly string[];
}

export interface Expired {
  readonly bars: number;
  readonly symbols: string[];
}

function sourcesOf({ providers }: Expiry): RawBuilder<{ id: number }> {
  return sql`select id from sources where name = any(${providers}::text[]) or name in (select source from live_progress)`;
}

function seriesOf(expiry: Expiry): RawBuilder<unknown> {
  return sql`select id from series where dataset = '1m' and source_id in (${sourcesOf(expiry)})`;
}

/** The condition on time is for the index: a session's last minutes may fall on the next day in UTC. */
function isExpired(expiry: Expiry): RawBuilder<boolean> {
  const { before } = expiry;
  return sql`(series_id in (${seriesOf(expiry)}) and time < ${before}::date + 1 and session < ${before}::date)`;
}

function isExpiredBlock(expiry: Expiry): RawBuilder<boolean> {
  return sql`(series_id in (${seriesOf(expiry)}) and period < ${expiry.before}::date)`;
}

function daysBefore({ before }: Expiry): RawBuilder<unknown> {
  return sql`datemultirange(daterange(null, ${before}::date))`;
}

/** The series that have bars or coverage to lose. */
async function affected(
  db: Db,
  expiry: Expiry,
): Promise<{ id: number; symbol: string | null; bars: number }[]> {
  const { rows } = await sql<{ id: number; symbol: string | null; bars: number }>`
    select s.id, i.symbol, coalesce(old.bars, 0)::int8 as bars
    from series s
    left join instruments i on i.id = s.instrument_id
    left join (
      select series_id, sum(bars) as bars from (
        select series_id, bit_count(slots) as bars from minute_blocks where ${isExpiredBlock(expiry)}
        union all select series_id, 1 from minute_rows where ${isExpired(expiry)}) stored
      group by 1) old on old.series_id = s.id
    where s.id in (${seriesOf(expiry)}) and (old.bars > 0 or (s.fetched + s.failed) && ${daysBefore(expiry)})
    order by i.symbol`.execute(db);
  return rows;
}

function sumUp(series: readonly { symbol: string | null; bars: number }[]): Expired {
  return {
    bars: series.reduce((sum, { bars }) => sum + bars, 0),
    symbols: [...new Set(series.flatMap(({ symbol, bars }) => (symbol && bars > 0 ? [symbol] : [])))],
  };
}

export async function countExpired(db: Db, expiry: Expiry): Promise<Expired> {
  return sumUp(await affected(db, expiry));
}

/**
 * Deletes the bars and their revisions, and takes their days out of the ledger. The series' new versions outdate
 * every cached read, and the next quality check resolves the findings of those days. Call it in a transaction.
 */
export async function deleteExpired(db: Db, expiry: Expiry): Promise<Expired> {
  if ((await affected(db, expiry)).length === 0) return { bars: 0, symbols: [] };
  // Keeps loads out, so that none can cover a day while its bars go.
  const { rows: sources } = await sql<{ id: number }>`${sourcesOf(expiry)} order by id`.execute(db);
  for (const { id } of sources) await lock(db, 'load', id);

  const series = await affected(db, expiry);
  const { before } = expiry;
  await sql`delete from minute_blocks where ${isExpiredBlock(expiry)}`.execute(db);
  await sql`delete from minute_rows where ${isExpired(expiry)}`.execute(db);
  await sql`delete from minute_bar_revisions where ${isExpired(expiry)}`.execute(db);
  await sql`
    update series s set
      fetched = fetched - ${daysBefore(expiry)},
      settled = settled - ${daysBefore(expiry)},
      failed = failed - ${daysBefore(expiry)},
      error = case when not isempty(failed - ${daysBefore(expiry)}) then error end,
      first_bar = case when first_bar < ${before}::date then ${nearestSession('1m', sql`s.id`, 'from', sql`${before}::date`)}
        else first_bar end,
      last_bar = case when last_bar >= ${before}::date then last_bar end,
      unchecked = nullif(
        range_merge(coalesce(multirange(unchecked), '{}') + (fetched + failed) * ${daysBefore(expiry)}), 'empty'),
      version = version + 1
    where id = any(${series.map(({ id }) => id)}::int[])`.execute(db);
  await noteSeriesChanged(
    db,
    series.map(({ id }) => id),
  );

  // An import takes another source's lock, and may be about to use the same slots.
  await sql`lock table minute_slots in exclusive mode`.execute(db);
  await sql`
    delete from minute_slots
    where session < ${before}::date
      and session <> all(array(select distinct period from minute_blocks where period < ${before}::date))`.execute(
    db,
  );
  return sumUp(series);
}
