import { type RawBuilder, sql } from 'kysely';
import { present } from '../../base/errors.js';
import type { CalendarName } from '../../market/calendar.js';
import type { IsoDate } from '../../market/dates.js';
import type { Entry, Facts, InstrumentStatus, TickerSpan } from '../../market/instrument.js';
import { ALL_TIME } from '../../market/ranges.js';
import { calendarOf } from '../../market/ticker.js';
import { noteTickersChanging } from '../coverage/outdated-events.js';
import type { Db } from '../database.js';
import { toJson } from '../json.js';

const FACT_COLUMNS = {
  name: ['name', 'text'],
  exchange: ['exchange', 'text'],
  type: ['type', 'text'],
  currency: ['currency', 'text'],
  sector: ['sector', 'text'],
  marketCap: ['market_cap', 'float8'],
  listedOn: ['listed_on', 'date'],
  figi: ['figi', 'text'],
  shareClassFigi: ['share_class_figi', 'text'],
  cik: ['cik', 'text'],
  cusip: ['cusip', 'text'],
  isin: ['isin', 'text'],
} as const satisfies Record<keyof Facts, readonly [column: string, type: string]>;

function eachFact(text: (key: string, column: string, type: string) => string): RawBuilder<unknown> {
  return sql.raw(
    Object.entries(FACT_COLUMNS)
      .map(([key, [column, type]]) => text(key, column, type))
      .join(', '),
  );
}

type EntryFilter =
  | 'all'
  | { readonly ids: readonly number[] }
  | { readonly tickers: readonly string[]; readonly figi?: string; readonly id?: number };

/** Instruments with all that the registry knows of them. Those that were merged away have no entry. */
export async function readEntries(db: Db, filter: EntryFilter): Promise<Entry[]> {
  const where =
    filter === 'all'
      ? sql`true`
      : 'ids' in filter
        ? sql`i.id = any(${filter.ids}::int[])`
        : sql`i.id in (
            select instrument_id from tickers where ticker = any(${filter.tickers}::text[])
            union select id from instruments where figi = ${filter.figi ?? null} or id = ${filter.id ?? null})`;
  const { rows } = await sql<Entry>`
    select i.id, i.symbol, i.calendar, i.currency, i.status,
           i.confirmed_on as "confirmedOn", i.history_checked_on as "historyCheckedOn",
           i.details_checked_on as "detailsCheckedOn", i.missing_since as "missingSince",
           1000 * date_part('epoch', i.refiled_at) as "refiledAt",
           json_strip_nulls(json_build_object(${eachFact((key, column) => `'${key}', i.${column}`)})) as facts,
           (select json_agg(json_build_object(
              'ticker', ticker,
              'from', coalesce(valid_from, ${ALL_TIME.from}),
              'to', coalesce(valid_to, ${ALL_TIME.to})) order by valid_to)
            from tickers where instrument_id = i.id) as tickers,
           (select json_build_object('from', min(first_bar), 'to', max(last_bar),
                     'isFinal', max(upper(fetched)) filter (where carried) > max(last_bar) + 4)
            from series where instrument_id = i.id and dataset in ('1d', '1m')
            having count(last_bar) > 0) as bars
    from instruments i
    where i.merged_into is null and ${where}
    order by i.id`.execute(db);
  return rows;
}

/** The weakest reason for a delisting, which never replaces a source's own word. */
export const PASSED_ON = 'Its ticker passed to another security';

interface Tenancy {
  /** Oldest first. */
  readonly spans: readonly TickerSpan[];
  /** Why it is delisted, if its last span has an end. */
  readonly evidence: string;
}

/** Returns their ids, in the same order. Unless given, each one's calendar goes by its spelling. */
export async function createInstruments(
  db: Db,
  given: readonly Tenancy[],
  calendar?: CalendarName,
): Promise<number[]> {
  if (given.length === 0) return [];
  const symbols = given.map(({ spans }) => spans.at(-1)?.ticker ?? '');
  const { rows } = await sql<{ id: number }>`
    insert into instruments (symbol, calendar, status)
    select * from unnest(
      ${symbols}::text[],
      ${symbols.map((symbol) => calendar ?? calendarOf(symbol))}::text[],
      ${given.map(({ spans }) => (spans.at(-1)?.to === ALL_TIME.to ? 'active' : 'delisted'))}::text[])
    returning id`.execute(db);
  const ids = rows.map(({ id }) => id).sort((a, b) => a - b);
  await insertSpans(
    db,
    given.map((tenancy, position) => ({ ...tenancy, id: present(ids[position]) })),
  );
  return ids;
}

async function insertSpans(db: Db, owners: readonly (Tenancy & { id: number })[]): Promise<void> {
  const rows = owners.flatMap(({ id, spans, evidence }) =>
    spans.map((span, position) => ({
      id,
      ...span,
      ends: position === spans.length - 1 && span.to !== ALL_TIME.to,
      evidence,
    })),
  );
  await sql`
    with given as (
      select * from json_to_recordset(${JSON.stringify(rows)})
        as given (id int, ticker text, "from" date, "to" date, ends boolean, evidence text)
    ), delisted as (
      insert into delistings (instrument_id, delist_date, notes) select id, "to", evidence from given where ends
      on conflict (instrument_id) do update set delist_date = excluded.delist_date, notes = excluded.notes
        where delistings.delist_date <> excluded.delist_date or excluded.notes <> ${PASSED_ON}
    )
    insert into tickers (instrument_id, ticker, valid_from, valid_to)
    select id, ticker, nullif("from", ${ALL_TIME.from}), nullif("to", ${ALL_TIME.to}) from given`.execute(db);
}

/** Replaces instruments' tickers. The last one gives the symbol, and its end, if it has one, the delisting. */
export async function saveSpans(
  db: Db,
  owners: readonly (Tenancy & { id: number })[],
  now: number,
): Promise<void> {
  const ids = owners.map(({ id }) => id);
  await noteTickersChanging(db, ids);
  await sql`delete from tickers where instrument_id = any(${ids}::int[])`.execute(db);
  await insertSpans(db, owners);
  for (const { id, spans } of owners) {
    const last = spans.at(-1);
    const ended = last !== undefined && last.to !== ALL_TIME.to;
    await sql`
      with cleared as (delete from delistings where instrument_id = ${id} and not ${ended})
      update instruments set
        symbol = coalesce(${last?.ticker ?? null}, symbol),
        status = case when ${ended} then 'delisted' when status = 'delisted' then 'active' else status end,
        missing_since = case when ${ended} then missing_since end,
        -- What comes back may have a new listing date.
        details_checked_on = case when ${ended} or status <> 'delisted' then details_checked_on end,
        refiled_at = ${new Date(now)}
      where id = ${id}`.execute(db);
  }
}

export interface Observation {
  readonly id: number;
  readonly facts: Facts;
  readonly confirmedOn?: IsoDate;
  readonly status?: Exclude<InstrumentStatus, 'delisted'>;
}

/**
 * Records what a source says, and writes no row that would stay the same. A currency bears on dividends, so one
 * is saved only through the `Registry`.
 * @param fillOnly For a lesser source: leaves what is already known.
 */
export async function saveFacts(
  db: Db,
  observations: readonly Observation[],
  fillOnly = false,
): Promise<void> {
  if (observations.length === 0) return;
  const rows = observations.map(({ facts, ...rest }) => ({ ...facts, ...rest }));
  const columns = sql`${eachFact((_, column) => column)}, confirmed_on, status`;
  const values = sql`
    ${eachFact((key, column) => (fillOnly ? `coalesce(i.${column}, g."${key}")` : `coalesce(g."${key}", i.${column})`))},
    coalesce(g."confirmedOn", i.confirmed_on),
    case when i.status = 'delisted' then i.status else coalesce(g.status, i.status) end`;
  await sql`
    update instruments i set (${columns}) = (${values})
    from json_to_recordset(${toJson(rows)})
      as g (id int, "confirmedOn" date, status text, ${eachFact((key, _, type) => `"${key}" ${type}`)})
    where i.id = g.id
      and (${eachFact((_, column) => `i.${column}`)}, i.confirmed_on, i.status) is distinct from (${values})`.execute(
    db,
  );
}

export async function setRegistryDate(
  db: Db,
  ids: readonly number[],
  column: 'history_checked_on' | 'details_checked_on' | 'otc_checked_on' | 'missing_since',
  date: IsoDate | null,
): Promise<void> {
  await sql`update instruments set ${sql.id(column)} = ${date} where id = any(${ids}::int[])`.execute(db);
}
