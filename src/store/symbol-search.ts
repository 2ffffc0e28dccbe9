import { sql } from 'kysely';
import type { IsoDate } from '../market/dates.js';
import type { Db } from './database.js';

export interface Name {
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

export interface SymbolCount {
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
}

export async function delistingOf(db: Db, instrumentId: number): Promise<Delisting | undefined> {
  const { rows } = await sql<Delisting>`
    select delist_date as date, last_price as "lastPrice", notes from delisted_symbols
    where instrument_id = ${instrumentId}`.execute(db);
  return rows[0];
}
