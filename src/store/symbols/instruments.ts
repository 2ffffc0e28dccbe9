import { type RawBuilder, sql } from 'kysely';
import type { CalendarName } from '../../market/calendar.js';
import type { IsoDate } from '../../market/dates.js';
import type { Instrument, Profile, TickerSpan } from '../../market/instrument.js';
import { TickerIndex } from '../../market/instrument.js';
import { ALL_TIME } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { type Database, type Db, lock } from '../database.js';
import { createInstruments, PASSED_ON } from './registry.js';

interface SpanRow {
  id: number;
  symbol: string;
  calendar: CalendarName;
  currency: string | null;
  refiledAt: number | null;
  ticker: string;
  valid_from: IsoDate | null;
  valid_to: IsoDate | null;
}

async function select(db: Db, where: RawBuilder<unknown>): Promise<Instrument[]> {
  const { rows } = await sql<SpanRow>`
    select i.id, i.symbol, i.calendar, i.currency, t.ticker, t.valid_from, t.valid_to,
           1000 * date_part('epoch', i.refiled_at) as "refiledAt"
    from instruments i join tickers t on t.instrument_id = i.id
    where ${where}
    order by i.symbol, i.id, t.valid_to`.execute(db);
  const instruments: Instrument[] = [];
  let tickers: TickerSpan[] = [];
  for (const { id, symbol, calendar, currency, refiledAt, ticker, valid_from, valid_to } of rows) {
    if (instruments.at(-1)?.id !== id) {
      tickers = [];
      instruments.push({ id, symbol, calendar, currency, tickers, refiledAt });
    }
    tickers.push({ ticker, from: valid_from ?? ALL_TIME.from, to: valid_to ?? ALL_TIME.to });
  }
  return instruments;
}

export function instrumentsById(db: Db, ids: readonly number[] | 'all'): Promise<Instrument[]> {
  return select(db, ids === 'all' ? sql`true` : sql`i.id = any(${ids}::int[])`);
}

export function instrumentsWithBars(db: Db): Promise<Instrument[]> {
  return select(
    db,
    sql`i.id in (select instrument_id from series where dataset = '1d' and first_bar is not null)`,
  );
}

/** The ids of the instruments that have a bar of a timeframe. */
export async function withBars(db: Db, timeframe: Timeframe): Promise<Set<number>> {
  const { rows } = await sql<{ ids: number[] | null }>`
    select json_agg(instrument_id) as ids from series where dataset = ${timeframe} and first_bar is not null`.execute(
    db,
  );
  return new Set(rows[0]?.ids);
}

/** Every instrument that has ever had one of the tickers. */
export function instrumentsByTicker(db: Db, tickers: readonly string[]): Promise<Instrument[]> {
  return select(db, sql`i.id in (select instrument_id from tickers where ticker = any(${tickers}::text[]))`);
}

/** A ticker as it was meant on a day or, with none, as it is or last was. */
export interface Mention {
  readonly ticker: string;
  readonly on?: IsoDate;
}

/** Gives an instrument to each ticker that had none on its day. Unless given, its calendar goes by its spelling. */
export async function registerTickers(
  database: Database,
  mentions: readonly Mention[],
  calendar?: CalendarName,
): Promise<void> {
  if (mentions.length === 0) return;
  await database.transaction(async ({ db }) => {
    await lock(db, 'registry');
    const index = new TickerIndex(
      await instrumentsByTicker(
        db,
        mentions.map(({ ticker }) => ticker),
      ),
    );
    const vacancies = new Map<string, TickerSpan>();
    for (const { ticker, on } of mentions) {
      const span = on || !index.latest(ticker) ? index.vacancy(ticker, on ?? ALL_TIME.to) : undefined;
      if (span) vacancies.set(`${ticker} ${span.to}`, span);
    }
    const sorted = [...vacancies].sort(([a], [b]) => (a < b ? -1 : 1));
    await createInstruments(
      db,
      sorted.map(([, span]) => ({ spans: [span], evidence: PASSED_ON })),
      calendar,
    );
  });
}

/** Instruments by id or by identifier. The id of one that was merged away finds the one that it became. */
export async function instrumentsByCode(
  db: Db,
  codes: { id?: number; identifier?: string; cik?: string },
): Promise<Instrument[]> {
  const { id = null, identifier = null, cik = null } = codes;
  return select(
    db,
    sql`i.id in (
    select coalesce(merged_into, id) from instruments
    where id = ${id} or cik = ${cik} or ${identifier} in (figi, share_class_figi, cusip, isin))`,
  );
}

/** The real instruments that had a ticker like the pattern on a day. `*` is any text, and `?` one character. */
export function instrumentsLike(db: Db, pattern: string, on: IsoDate): Promise<Instrument[]> {
  const like = pattern.replaceAll('*', '%').replaceAll('?', '_');
  return select(
    db,
    sql`i.id in (
    select instrument_id from tickers join symbols on id = instrument_id
    where ticker like ${like} and daterange(valid_from, valid_to, '[]') @> ${on}::date
      and coalesce(listed_on <= ${on}, true))`,
  );
}

/**
 * Holds the registry still until the transaction ends, and says whether any of the instruments has had its
 * tickers changed since it was read. What was fetched for it may then be another's.
 */
export async function anyRefiled(db: Db, instruments: readonly Instrument[]): Promise<boolean> {
  await lock(db, 'registry', 0, true);
  const { rows } = await sql<{ id: number; at: number }>`
    select id, 1000 * date_part('epoch', refiled_at) as at from instruments where refiled_at is not null`.execute(
    db,
  );
  const refiled = new Map(rows.map(({ id, at }) => [id, at]));
  return instruments.some(({ id, refiledAt }) => (refiled.get(id) ?? null) !== refiledAt);
}

/** Fills in what is still blank. */
export async function describeInstrument(db: Db, id: number, profile: Profile): Promise<void> {
  const filled = sql`
    coalesce(name, ${profile.name}), coalesce(exchange, ${profile.exchange}), coalesce(currency, ${profile.currency})`;
  await sql`
    update instruments set (name, exchange, currency) = (${filled})
    where id = ${id} and (name, exchange, currency) is distinct from (${filled})`.execute(db);
}
