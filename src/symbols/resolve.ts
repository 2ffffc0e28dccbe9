import { NotFoundError, UsageError } from '../base/errors.js';
import { type Instrument, TickerIndex } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { calendarOf, canonicalTicker } from '../market/ticker.js';
import type { Database, Db } from '../store/database.js';
import { instrumentsByTicker, registerTickers } from '../store/instruments.js';

export const TICKER_HINT = 'Write a ticker like AAPL, BRK.B or OCDO.L';

export interface Resolution {
  readonly found: Instrument[];
  /** Tickers that the registry has not met, in Barkeep's spelling. */
  readonly unknown: string[];
  readonly malformed: string[];
}

/** Finds the instruments that users mean: by the exact spelling first, as letter case can matter. */
export async function resolveSymbols(db: Db, typed: readonly string[]): Promise<Resolution> {
  const spellings = typed.map((text) => ({ text, ticker: canonicalTicker(text) }));
  const candidates = spellings.flatMap(({ text, ticker }) => (ticker ? [text, ticker] : []));
  const index = new TickerIndex(await instrumentsByTicker(db, candidates));
  const found = new Set<Instrument>();
  const unknown = new Set<string>();
  const malformed = new Set<string>();
  for (const { text, ticker } of spellings) {
    const instrument = ticker && (index.latest(text) ?? index.latest(ticker));
    if (instrument) found.add(instrument);
    else if (ticker) unknown.add(ticker);
    else malformed.add(text.slice(0, 40));
  }
  return { found: [...found], unknown: [...unknown], malformed: [...malformed] };
}

/** Like `resolveSymbols`, and gives each unknown ticker an instrument. */
export async function registerSymbols(database: Database, typed: readonly string[]): Promise<Resolution> {
  const resolution = await resolveSymbols(database.db, typed);
  if (resolution.unknown.length === 0) return resolution;
  await registerTickers(database, resolution.unknown);
  return resolveSymbols(database.db, typed);
}

export function requireWellFormed(typed: readonly string[]): void {
  const bad = typed.find((text) => !canonicalTicker(text));
  if (bad !== undefined)
    throw new UsageError(`${JSON.stringify(bad.slice(0, 40))} is not a ticker. ${TICKER_HINT}.`);
}

export async function requireSymbol(db: Db, typed: string): Promise<Instrument> {
  requireWellFormed([typed]);
  const { found, unknown } = await resolveSymbols(db, [typed]);
  if (found[0]) return found[0];
  throw new NotFoundError(
    `Nothing is stored for ${unknown[0]}. Fetch it with: barkeep backfill ${unknown[0]}`,
  );
}

/** Stand-ins for unknown tickers, for a dry run, which may store nothing. */
export function imagineInstruments(tickers: readonly string[]): Instrument[] {
  return tickers.map((ticker, position) => ({
    id: -1 - position,
    symbol: ticker,
    calendar: calendarOf(ticker),
    currency: null,
    tickers: [{ ticker, ...ALL_TIME }],
  }));
}
