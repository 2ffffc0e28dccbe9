import { type RawBuilder, sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import { type Db, lock } from '../database.js';

/** The minute bars of sessions before a day, from these providers and from any stream. */
export interface Expiry {
  readonly before: IsoDate;
  readonly providers: readonly string[];
}

export interface Expired {
  readonly bars: number;
  readonly symbols: string[];
}

/** Dropping a partition makes readers queue behind it, so it gives up soon, and is tried again. */
const LOCK_TIMEOUT = '5s';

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

function daysBefore({ before }: Expiry): RawBuilder<unknown> {
  return sql`datemultirange(daterange(null, ${before}::date))`;
}

/** The series that have bars or coverage to lose. */
async function affected(
  db: Db,
  expiry: Expiry,
): Promise<{ id: number; symbol: string | null; bars: number }[]> {
  const { rows } = await sql<{ id: number; symbol: string | null; bars: number }>`
    select s.id, i.symbol, coalesce(old.bars, 0) as bars
    from series s
    left join instruments i on i.id = s.instrument_id
    left join (select series_id, count(*) as bars from minute_bars where ${isExpired(expiry)} group by 1) old
      on old.series_id = s.id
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

/** The partitions of earlier months in which nothing is to be kept. */
async function spentPartitions(db: Db, expiry: Expiry): Promise<string[]> {
  const { rows: earlier } = await sql<{ name: string }>`
    select c.relname as name from pg_inherits join pg_class c on c.oid = inhrelid
    where inhparent = 'minute_bars'::regclass and c.relname ~ '^minute_bars_[0-9]{4}_[0-9]{2}$'
      and right(c.relname, 7) < to_char(${expiry.before}::date, 'YYYY_MM')`.execute(db);
  const spent: string[] = [];
  for (const { name } of earlier) {
    const kept = await sql`select from ${sql.id(name)} where not ${isExpired(expiry)} limit 1`.execute(db);
    if (kept.rows.length === 0) spent.push(name);
  }
  return spent;
}

/**
 * Deletes the bars and their revisions, and takes their days out of the ledger. The series' new versions outdate
 * every cached read, and the next quality check resolves the findings of those days. Call it in a transaction.
 */
export async function deleteExpired(db: Db, expiry: Expiry): Promise<Expired & { partitions: string[] }> {
  if ((await affected(db, expiry)).length === 0) return { bars: 0, symbols: [], partitions: [] };
  // Keeps loads out, so that none can cover a day while its bars go.
  const { rows: sources } = await sql<{ id: number }>`${sourcesOf(expiry)} order by id`.execute(db);
  for (const { id } of sources) await lock(db, 'load', id);

  const series = await affected(db, expiry);
  const partitions = await spentPartitions(db, expiry);
  const { before } = expiry;
  await sql`
    delete from minute_bars where ${isExpired(expiry)} and tableoid <> all(${partitions}::regclass[])`.execute(
    db,
  );
  await sql`delete from minute_bar_revisions where ${isExpired(expiry)}`.execute(db);
  await sql`
    update series s set
      fetched = fetched - ${daysBefore(expiry)},
      settled = settled - ${daysBefore(expiry)},
      failed = failed - ${daysBefore(expiry)},
      error = case when not isempty(failed - ${daysBefore(expiry)}) then error end,
      first_bar = case when first_bar < ${before}::date then (
        select session from minute_bars
        where series_id = s.id and time >= ${before}::date - 1 and session >= ${before}::date
        order by time limit 1) else first_bar end,
      last_bar = case when last_bar >= ${before}::date then last_bar end,
      unchecked = nullif(
        range_merge(coalesce(multirange(unchecked), '{}') + (fetched + failed) * ${daysBefore(expiry)}), 'empty'),
      version = version + 1
    where id = any(${series.map(({ id }) => id)}::int[])`.execute(db);

  if (partitions.length > 0) {
    await sql`set local lock_timeout = ${sql.lit(LOCK_TIMEOUT)}`.execute(db);
    await sql`lock table only minute_bars`.execute(db);
    // An import takes another source's lock, and may have written to one since.
    const still = await spentPartitions(db, expiry);
    if (partitions.some((name) => !still.includes(name)))
      throw new Error('Bars arrived in a month that was to go.');
    await sql`drop table ${sql.join(partitions.map((name) => sql.id(name)))}; set local lock_timeout to default`.execute(
      db,
    );
  }
  return { ...sumUp(series), partitions };
}
