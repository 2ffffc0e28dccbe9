import { sql } from 'kysely';
import type { IsoDate } from '../../market/dates.js';
import type { InstrumentStatus } from '../../market/instrument.js';
import { canonicalTicker } from '../../market/ticker.js';
import type { Db } from '../database.js';
import { listSymbols, type SymbolListing } from './tracking.js';

interface Name {
  readonly id: number;
  readonly ticker: string;
  readonly name: string | null;
}

/** Every ticker that a real instrument has had, those in use first. */
export async function allNames(db: Db): Promise<Name[]> {
  const { rows } = await sql<Name>`
    select id, ticker, name from symbols join tickers on instrument_id = id
    order by valid_to desc nulls first, ticker`.execute(db);
  return rows;
}

interface SymbolCount {
  readonly status: string;
  readonly exchange: string | null;
  readonly symbols: number;
  readonly tracked: number;
}

export async function countSymbols(db: Db): Promise<SymbolCount[]> {
  const { rows } = await sql<SymbolCount>`
    select status, exchange, count(*) as symbols, count(*) filter (where tracked) as tracked
    from symbols group by 1, 2 order by 1, 3 desc, 2`.execute(db);
  return rows;
}

export interface Delisting {
  readonly date: IsoDate;
  readonly lastPrice: number | null;
  readonly notes: string | null;
  readonly reason: string | null;
  readonly delistingReturn: number | null;
}

export async function delistingOf(db: Db, instrumentId: number): Promise<Delisting | undefined> {
  const { rows } = await sql<Delisting>`
    select delist_date as date, last_price as "lastPrice", notes, reason, delisting_return as "delistingReturn"
    from delisted_symbols
    where instrument_id = ${instrumentId}`.execute(db);
  return rows[0];
}

interface SymbolSearch {
  /** The start of a ticker, past or present, or part of a name. */
  readonly q?: string;
  readonly status?: InstrumentStatus;
  readonly tracked?: boolean;
  readonly limit: number;
  readonly offset: number;
}

/** The very ticker first, then those that begin with it, then the rest. */
export async function searchSymbols(
  db: Db,
  { q = '', status, tracked, limit, offset }: SymbolSearch,
): Promise<{ symbols: SymbolListing[]; total: number }> {
  const start = (canonicalTicker(q) ?? q).toUpperCase();
  const { rows } = await sql<{ id: number }>`
    select id from symbols
    where coalesce(status = ${status ?? null}, true) and coalesce(tracked = ${tracked ?? null}, true)
      and (strpos(lower(name), lower(${q})) > 0
           or id in (select instrument_id from tickers where starts_with(upper(ticker), ${start})))
    order by upper(symbol) <> ${start}, not starts_with(upper(symbol), ${start}), symbol, status, id`.execute(
    db,
  );
  const ids = rows.slice(offset, offset + limit).map(({ id }) => id);
  const listed = new Map((await listSymbols(db, ids)).map((each) => [each.id, each]));
  return { symbols: ids.flatMap((id) => listed.get(id) ?? []), total: rows.length };
}
