import { type RawBuilder, sql } from 'kysely';
import type { IsoDate } from '../market/dates.js';
import type { DateRange, DateRanges } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { Db } from './database.js';
import { formatMultirange } from './multirange.js';

export type Dataset = Timeframe | 'actions';

/** Stands for the whole market where an instrument's id is expected. */
export const MARKET = 0;

/** What one source has delivered of one dataset of one instrument. The migration describes each field. */
export interface Coverage {
  readonly source: string;
  readonly fetched: DateRanges;
  readonly settled: DateRanges;
  readonly failed: DateRanges;
  readonly error: string | null;
  readonly carried: boolean;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** Epoch milliseconds. */
  readonly attemptedAt: number | null;
}

/** Coverage by instrument id. */
export type Ledger = Map<number, Coverage[]>;

function among(ids: readonly number[] | 'all'): RawBuilder<unknown> {
  if (ids === 'all') return sql`true`;
  return sql`(instrument_id = any(${ids}::int[]) ${ids.includes(MARKET) ? sql`or instrument_id is null` : sql``})`;
}

export async function readLedger(
  db: Db,
  dataset: Dataset,
  sources: readonly string[],
  ids: readonly number[] | 'all',
): Promise<Ledger> {
  const { rows } = await sql<Coverage & { id: number }>`
    select coalesce(instrument_id, ${MARKET}) as id, o.name as source, fetched, settled, failed, error, carried,
           first_bar as "firstBar", last_bar as "lastBar",
           1000 * date_part('epoch', attempted_at) as "attemptedAt"
    from series s join sources o on o.id = s.source_id
    where dataset = ${dataset} and o.name = any(${sources}::text[]) and ${among(ids)}`.execute(db);
  const ledger: Ledger = new Map();
  for (const row of rows) ledger.set(row.id, [...(ledger.get(row.id) ?? []), row]);
  return ledger;
}

/** From the first to the last stored bar of any timeframe, by instrument id. */
export async function barSpans(
  db: Db,
  sources: readonly string[],
  ids: readonly number[] | 'all',
): Promise<Map<number, DateRange>> {
  const { rows } = await sql<DateRange & { id: number }>`
    select instrument_id as id, min(first_bar) as from, max(last_bar) as to
    from series s join sources o on o.id = s.source_id
    where first_bar is not null and o.name = any(${sources}::text[]) and ${among(ids)}
    group by instrument_id`.execute(db);
  return new Map(rows.map(({ id, from, to }) => [id, { from, to }]));
}

/** The id of each instrument's series, made where it is missing. An empty series claims nothing. */
export async function ensureSeries(
  db: Db,
  sourceId: number,
  dataset: Dataset,
  ids: readonly number[],
): Promise<Map<number, number>> {
  const read = async (): Promise<Map<number, number>> => {
    const { rows } = await sql<{ id: number; series: number }>`
      select coalesce(instrument_id, ${MARKET}) as id, id as series from series
      where source_id = ${sourceId} and dataset = ${dataset} and ${among(ids)}`.execute(db);
    return new Map(rows.map((row) => [row.id, row.series]));
  };
  const known = await read();
  const missing = ids.filter((id) => !known.has(id));
  if (missing.length === 0) return known;
  await sql`
    insert into series (instrument_id, source_id, dataset)
    select nullif(id, ${MARKET}), ${sourceId}, ${dataset} from unnest(${missing}::int[]) id order by id
    on conflict do nothing`.execute(db);
  return read();
}

/** What one attempt adds to a series. */
export interface LedgerEntry extends Omit<Coverage, 'source' | 'attemptedAt'> {
  readonly seriesId: number;
}

export async function extendLedger(db: Db, entries: readonly LedgerEntry[], now: number): Promise<void> {
  if (entries.length === 0) return;
  const column = <Value>(pick: (entry: LedgerEntry) => Value): Value[] => entries.map(pick);
  await lockSeries(db, sql`id = any(${column((entry) => entry.seriesId)}::int[])`);
  await sql`
    update series s set
      fetched = s.fetched + e.fetched,
      settled = s.settled + e.settled,
      failed = s.failed - e.fetched + e.failed,
      error = coalesce(e.error, case when not isempty(s.failed - e.fetched) then s.error end),
      carried = s.carried or e.carried,
      first_bar = least(s.first_bar, e.first_bar),
      last_bar = greatest(s.last_bar, e.last_bar),
      version = s.version + 1,
      attempted_at = ${new Date(now)}
    from unnest(
      ${column((entry) => entry.seriesId)}::int[],
      ${column((entry) => formatMultirange(entry.fetched))}::datemultirange[],
      ${column((entry) => formatMultirange(entry.settled))}::datemultirange[],
      ${column((entry) => formatMultirange(entry.failed))}::datemultirange[],
      ${column((entry) => entry.error)}::text[],
      ${column((entry) => entry.carried)}::boolean[],
      ${column((entry) => entry.firstBar)}::date[],
      ${column((entry) => entry.lastBar)}::date[]
    ) as e (id, fetched, settled, failed, error, carried, first_bar, last_bar)
    where s.id = e.id`.execute(db);
}

/** Opens settled days to correction, so that they are wanted again. Their bars stay. */
export async function reopen(
  db: Db,
  what: { datasets: readonly Dataset[]; sources: readonly string[]; ids: readonly number[] | 'all' },
  range: DateRange,
): Promise<void> {
  const days = sql`${formatMultirange([range])}::datemultirange`;
  const affected = sql`
    settled && ${days} and dataset = any(${what.datasets}::text[]) and ${among(what.ids)}
    and source_id in (select id from sources where name = any(${what.sources}::text[]))`;
  await sql`
    update series set settled = settled - ${days}
    where id in (select id from series where ${affected} order by id for no key update)`.execute(db);
}

/** Locks in id order, so that two writers cannot deadlock. */
async function lockSeries(db: Db, where: RawBuilder<unknown>): Promise<void> {
  await sql`select count(*) from (select from series where ${where} order by id for no key update) locked`.execute(
    db,
  );
}

export async function anyFetched(db: Db, seriesIds: readonly number[], range: DateRange): Promise<boolean> {
  const { rows } = await sql`
    select from series
    where id = any(${seriesIds}::int[]) and fetched && ${formatMultirange([range])}::datemultirange
    limit 1`.execute(db);
  return rows.length > 0;
}
