import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import { memoize } from '../../base/memo.js';
import { type Dataset, isTimeframe } from '../../market/dataset.js';
import type { IsoDate } from '../../market/dates.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import { integers } from '../arrays.js';
import type { Db } from '../database.js';
import { formatMultirange } from '../multirange.js';

/** The error of days for which a source's reply was empty. */
export const NO_BARS = 'returned no bars';

/** Stands for the whole market where an instrument's id is expected. */
export const MARKET = 0;

/** What one source has delivered of one dataset of one instrument. The migration describes each field. */
export interface Coverage {
  readonly source: string;
  readonly fetched: DateRanges;
  readonly settled: DateRanges;
  readonly failed: DateRanges;
  readonly swept: DateRanges;
  readonly error: string | null;
  readonly carried: boolean;
  readonly firstBar: IsoDate | null;
  readonly lastBar: IsoDate | null;
  /** Epoch milliseconds. */
  readonly attemptedAt: number | null;
}

/** Coverage by instrument id. Instruments that stand alike share one list. */
export type Ledger = Map<number, readonly Coverage[]>;

function among(ids: readonly number[] | 'all'): RawBuilder<unknown> {
  if (ids === 'all') return sql`true`;
  return sql`(instrument_id = any(${integers(ids)}) ${ids.includes(MARKET) ? sql`or instrument_id is null` : sql``})`;
}

export async function readLedger(
  db: Db,
  dataset: Dataset,
  sources: readonly string[],
  ids: readonly number[] | 'all',
): Promise<Ledger> {
  const { rows } = await sql<Coverage & { ids: number[] }>`
    select json_agg(coalesce(instrument_id, ${MARKET})) as ids, o.name as source, fetched, settled, failed, swept,
           error, carried, first_bar as "firstBar", last_bar as "lastBar",
           1000 * date_part('epoch', attempted_at) as "attemptedAt"
    from series s join sources o on o.id = s.source_id
    where dataset = ${dataset} and o.name = any(${sources}::text[]) and ${among(ids)}
    group by o.name, fetched, settled, failed, swept, error, carried, first_bar, last_bar, attempted_at`.execute(
    db,
  );
  const ledger: Ledger = new Map();
  for (const { ids: alike, ...coverage } of rows) {
    const extend = memoize((before: readonly Coverage[] | undefined) => [...(before ?? []), coverage]);
    for (const id of alike) ledger.set(id, extend(ledger.get(id)));
  }
  return ledger;
}

/** From the first to the last stored bar of any timeframe, by instrument id. */
export async function barSpans(
  db: Db,
  sources: readonly string[],
  ids: readonly number[] | 'all',
): Promise<Map<number, DateRange>> {
  const { rows } = await sql<DateRange & { ids: number[] }>`
    select json_agg(instrument_id) as ids, first as from, last as to
    from (
      select instrument_id, min(first_bar) as first, max(last_bar) as last
      from series s join sources o on o.id = s.source_id
      where first_bar is not null and o.name = any(${sources}::text[]) and ${among(ids)}
      group by instrument_id) spans
    group by first, last`.execute(db);
  const spans = new Map<number, DateRange>();
  for (const { ids: alike, ...span } of rows) for (const id of alike) spans.set(id, span);
  return spans;
}

/** The query's rows come back as one, which is many times quicker to read than thousands. */
async function seriesByInstrument(db: Db, query: RawBuilder<unknown>): Promise<Map<number, number>> {
  const { rows } = await sql<{ ids: number[] | null; series: number[] }>`
    with found as (${query})
    select json_agg(coalesce(instrument_id, ${MARKET})) as ids, json_agg(id) as series from found`.execute(
    db,
  );
  const { ids, series } = present(rows[0]);
  const found = new Map<number, number>();
  ids?.forEach((id, position) => {
    found.set(id, present(series[position]));
  });
  return found;
}

/** The id of each instrument's series, made where it is missing. An empty series claims nothing. */
export async function ensureSeries(
  db: Db,
  sourceId: number,
  dataset: Dataset,
  ids: readonly number[],
): Promise<Map<number, number>> {
  const read = (): Promise<Map<number, number>> =>
    seriesByInstrument(
      db,
      sql`select id, instrument_id from series where source_id = ${sourceId} and dataset = ${dataset} and ${among(ids)}`,
    );
  const known = await read();
  const missing = ids.filter((id) => !known.has(id));
  if (missing.length === 0) return known;
  await sql`
    insert into series (instrument_id, source_id, dataset)
    select nullif(id, ${MARKET}), ${sourceId}, ${dataset} from unnest(${integers(missing)}) id order by id
    on conflict do nothing`.execute(db);
  return read();
}

/** What one attempt adds to the series of some instruments that fared alike. */
export interface LedgerEntry extends Omit<Coverage, 'source' | 'attemptedAt'> {
  readonly instrumentIds: readonly number[];
}

/** Locks the series until the transaction ends, and returns their ids by instrument. */
export async function extendLedger(
  db: Db,
  { sourceId, dataset, now }: { sourceId: number; dataset: Dataset; now: number },
  entries: readonly LedgerEntry[],
): Promise<Map<number, number>> {
  if (entries.length === 0) return new Map();
  const ids = entries.flatMap(({ instrumentIds }) => instrumentIds);
  // Counted from 1, as in SQL.
  const positions = entries.flatMap(({ instrumentIds }, position) => instrumentIds.map(() => position + 1));
  const column = <Value>(pick: (entry: LedgerEntry) => Value): Value[] => entries.map(pick);
  const ours = sql`dataset = ${dataset} and source_id = ${sourceId}`;
  // Quality checks look at an instrument's own bars and actions.
  const isChecked = isTimeframe(dataset) || dataset === 'actions';
  // Rows are locked in the order of their instruments, so that two writers cannot deadlock.
  // A row that exists brings its own id: the default would use up a new one even on conflict.
  const upsert = sql`
    insert into series as s
      (id, instrument_id, fetched, settled, failed, swept, error, carried, first_bar, last_bar, source_id,
       dataset, attempted_at, unchecked)
    overriding system value
    select coalesce(
             (select id from series where instrument_id = e.id and ${ours}),
             (select id from series where instrument_id is null and e.id = ${MARKET} and ${ours}),
             nextval('series_id_seq')),
           nullif(id, ${MARKET}), fetched, settled, failed, swept, error, carried, first_bar, last_bar,
           ${sourceId}, ${dataset}, ${new Date(now)},
           case when id <> ${MARKET} and ${isChecked} then nullif(range_merge(fetched + failed), 'empty') end
    from unnest(${integers(ids)}, ${integers(positions)}) as e (id, position)
    join unnest(
      ${column((entry) => formatMultirange(entry.fetched))}::datemultirange[],
      ${column((entry) => formatMultirange(entry.settled))}::datemultirange[],
      ${column((entry) => formatMultirange(entry.failed))}::datemultirange[],
      ${column((entry) => formatMultirange(entry.swept))}::datemultirange[],
      ${column((entry) => entry.error)}::text[],
      ${column((entry) => entry.carried)}::boolean[],
      ${column((entry) => entry.firstBar)}::date[],
      ${column((entry) => entry.lastBar)}::date[]
    ) with ordinality as o (fetched, settled, failed, swept, error, carried, first_bar, last_bar, position)
      using (position)
    order by e.id
    on conflict (instrument_id, dataset, source_id) do update set
      fetched = s.fetched + excluded.fetched,
      settled = s.settled + excluded.settled,
      failed = s.failed - excluded.fetched + excluded.failed,
      swept = s.swept + excluded.swept,
      error = coalesce(excluded.error, case when not isempty(s.failed - excluded.fetched) then s.error end),
      carried = s.carried or excluded.carried,
      first_bar = least(s.first_bar, excluded.first_bar),
      last_bar = greatest(s.last_bar, excluded.last_bar),
      version = s.version + 1,
      unchecked = coalesce(range_merge(s.unchecked, excluded.unchecked), s.unchecked, excluded.unchecked),
      attempted_at = excluded.attempted_at
    returning id, instrument_id`;
  return seriesByInstrument(db, upsert);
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
    where id in (
      select id from series where ${affected} order by dataset, source_id, instrument_id nulls first for no key update)`.execute(
    db,
  );
}
