import { type RawBuilder, sql } from 'kysely';
import type { CalendarName } from '../market/calendar.js';
import type { IsoDate } from '../market/dates.js';
import type { Instrument, Profile, TickerSpan } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { calendarOf } from '../market/ticker.js';
import { type Database, type Db, lock } from './database.js';

interface SpanRow {
  id: number;
  symbol: string;
  calendar: CalendarName;
  currency: string | null;
  ticker: string;
  valid_from: IsoDate | null;
  valid_to: IsoDate | null;
}

async function select(db: Db, where: RawBuilder<unknown>): Promise<Instrument[]> {
  const { rows } = await sql<SpanRow>`
    select i.id, i.symbol, i.calendar, i.currency, t.ticker, t.valid_from, t.valid_to
    from instruments i join tickers t on t.instrument_id = i.id
    where ${where}
    order by i.symbol, i.id, t.valid_to`.execute(db);
  const instruments: Instrument[] = [];
  let tickers: TickerSpan[] = [];
  for (const { id, symbol, calendar, currency, ticker, valid_from, valid_to } of rows) {
    if (instruments.at(-1)?.id !== id) {
      tickers = [];
      instruments.push({ id, symbol, calendar, currency, tickers });
    }
    tickers.push({ ticker, from: valid_from ?? ALL_TIME.from, to: valid_to ?? ALL_TIME.to });
  }
  return instruments;
}

export function instrumentsById(db: Db, ids: readonly number[] | 'all'): Promise<Instrument[]> {
  return select(db, ids === 'all' ? sql`true` : sql`i.id = any(${ids}::int[])`);
}

/** Every instrument that has ever had one of the tickers. */
export function instrumentsByTicker(db: Db, tickers: readonly string[]): Promise<Instrument[]> {
  return select(db, sql`i.id in (select instrument_id from tickers where ticker = any(${tickers}::text[]))`);
}

/** Gives an instrument to each ticker that has never had one. Unless given, its calendar goes by its spelling. */
export async function registerTickers(
  database: Database,
  tickers: readonly string[],
  calendar?: CalendarName,
): Promise<void> {
  if (tickers.length === 0) return;
  await database.transaction(async ({ db }) => {
    await lock(db, 'registry');
    await sql`
      with created as (
        insert into instruments (symbol, calendar)
        select distinct symbol, calendar
        from unnest(${tickers}::text[], ${tickers.map((ticker) => calendar ?? calendarOf(ticker))}::text[]) as given (symbol, calendar)
        where not exists (select from tickers where ticker = given.symbol)
        order by symbol
        returning id, symbol
      )
      insert into tickers (instrument_id, ticker) select id, symbol from created`.execute(db);
  });
}

/** Fills in what is still blank. */
export async function describeInstrument(db: Db, id: number, profile: Profile): Promise<void> {
  const filled = sql`
    coalesce(name, ${profile.name}), coalesce(exchange, ${profile.exchange}), coalesce(currency, ${profile.currency})`;
  await sql`
    update instruments set (name, exchange, currency) = (${filled})
    where id = ${id} and (name, exchange, currency) is distinct from (${filled})`.execute(db);
}
