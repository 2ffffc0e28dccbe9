import { NotFoundError, UsageError } from '../base/errors.js';
import type { IsoDate } from '../market/dates.js';
import { type Instrument, TickerIndex } from '../market/instrument.js';
import { ALL_TIME, type DateRange } from '../market/ranges.js';
import { calendarOf, canonicalTicker, formerSpellings } from '../market/ticker.js';
import type { Database, Db } from '../store/database.js';
import {
  instrumentsByCode,
  instrumentsByTicker,
  instrumentsLike,
  type Mention,
  registerTickers,
} from '../store/symbols/instruments.js';
import { tickersKnownToSources } from '../store/symbols/known-tickers.js';

const ID = /^id:(\d{1,9})$/i;
/** What a table calls the earlier of two companies with one symbol. */
const NAME_WITH_ID = /^([^_]{1,30})_(\d{1,9})$/;
const WILDCARD = /^[A-Za-z0-9.\-=^]*[*?][A-Za-z0-9.\-=^*?]*$/;
/** A FIGI or an ISIN, or a CUSIP. No US ticker is as long. */
const IDENTIFIER = /^((?=.*\d)[A-Z]{2}[A-Z0-9]{10}|[A-Z0-9]{8}\d)$/i;

/** A symbol as a user or a universe gave it. */
export interface Reference {
  readonly text: string;
  /** The day on which the ticker is meant. By default, today or its last day. */
  readonly on?: IsoDate;
  /** Whether it may also be a later ticker of a security that had another then, as in many lists. */
  readonly loose?: boolean;
  /** Of a universe's member: the days for which it stands. */
  readonly spell?: DateRange;
}

export interface Match {
  readonly reference: Reference;
  readonly meant: readonly Instrument[];
}

export interface Resolution {
  readonly found: Instrument[];
  /** Tickers that had no known holder, in Barkeep's spelling. */
  readonly unknown: Mention[];
  /** What is no ticker and matches nothing. */
  readonly malformed: string[];
}

/** Why a text in `malformed` is there. */
export function whyMalformed(text: string): string {
  if (WILDCARD.test(text)) return 'It matches no symbol in the registry, which "barkeep symbols sync" fills.';
  if ([ID, NAME_WITH_ID, IDENTIFIER].some((form) => form.test(text)))
    return 'No instrument has that identifier.';
  return 'Not a ticker. Write a ticker like AAPL, BRK.B or OCDO.L.';
}

/** The instruments meant by an id, an identifier or a wildcard. Undefined for any other text. */
function lookUp(db: Db, { text, on }: Reference): Promise<Instrument[]> | undefined {
  const [, id] = ID.exec(text) ?? [];
  if (id) return instrumentsByCode(db, { id: Number(id) });
  const [, symbol, ownId] = NAME_WITH_ID.exec(text) ?? [];
  if (ownId)
    return instrumentsByCode(db, { id: Number(ownId) }).then((found) =>
      found.filter((each) => each.symbol === symbol),
    );
  if (IDENTIFIER.test(text)) return instrumentsByCode(db, { identifier: text.toUpperCase() });
  if (!WILDCARD.test(text)) return undefined;
  return instrumentsLike(db, /^[A-Z]+p/.test(text) ? text : text.toUpperCase(), on ?? ALL_TIME.to);
}

function holderOf(index: TickerIndex, ticker: string, { on, loose }: Reference): Instrument | undefined {
  if (!on) return index.latest(ticker);
  const livedThen = ({ tickers }: Instrument): boolean =>
    tickers.some(({ from, to }) => from <= on && on <= to);
  return index.on(ticker, on) ?? (loose ? index.holders(ticker).find(livedThen) : undefined);
}

/**
 * Finds the instruments that users mean. The exact spelling is tried first, as letter case can matter. An instrument
 * that 0.1.0 stored under a provider's spelling is found too, but if no source ever had data for it, one under
 * Barkeep's spelling is preferred.
 * @param toFetch Prefers Barkeep's spelling to such an empty instrument even if it is not registered yet.
 */
export async function resolveSymbols(
  db: Db,
  given: readonly (string | Reference)[],
  toFetch = false,
): Promise<Resolution & { matches: Match[] }> {
  const references = given.map((each) => (typeof each === 'string' ? { text: each } : each));
  const spellings = references.map(({ text }) => canonicalTicker(text));
  const candidates = references.flatMap(({ text }, position) =>
    spellings[position] ? [text, spellings[position], ...formerSpellings(text)] : [],
  );
  const index = new TickerIndex(await instrumentsByTicker(db, candidates));
  const formerOf = (text: string): string[] => formerSpellings(text).filter((each) => index.latest(each));
  const known = await tickersKnownToSources(
    db,
    references.flatMap(({ text }) => formerOf(text)),
  );

  function tickerOf(text: string, canonical: string | undefined): string | undefined {
    const former = formerOf(text);
    if (!canonical || former.length === 0) return index.latest(text) ? text : canonical;
    return (
      former.find((each) => known.has(each)) ?? (toFetch || index.latest(canonical) ? canonical : former[0])
    );
  }

  const found = new Map<number, Instrument>();
  const unknown = new Map<string, Mention>();
  const malformed = new Set<string>();
  const matches: Match[] = [];
  for (const [position, reference] of references.entries()) {
    const { text, on } = reference;
    const ticker = tickerOf(text, spellings[position]);
    const holder = ticker ? holderOf(index, ticker, reference) : undefined;
    const meant = holder ? [holder] : await lookUp(db, reference);
    matches.push({ reference, meant: meant ?? [] });
    for (const instrument of meant ?? []) found.set(instrument.id, instrument);
    if (!meant && ticker) unknown.set(`${ticker} ${on}`, { ticker, on });
    else if (!meant?.length) malformed.add(text.slice(0, 40));
  }
  return { found: [...found.values()], unknown: [...unknown.values()], malformed: [...malformed], matches };
}

/** Like `resolveSymbols`, and gives each unknown ticker an instrument. */
export async function registerSymbols(
  database: Database,
  given: readonly (string | Reference)[],
): Promise<Resolution> {
  const resolution = await resolveSymbols(database.db, given, true);
  if (resolution.unknown.length === 0) return resolution;
  await registerTickers(database, resolution.unknown);
  return resolveSymbols(database.db, given);
}

export function isWellFormed(text: string): boolean {
  return canonicalTicker(text) !== undefined || [ID, NAME_WITH_ID, WILDCARD].some((form) => form.test(text));
}

export function requireWellFormed(typed: readonly string[]): void {
  const bad = typed.find((text) => !isWellFormed(text));
  if (bad !== undefined) {
    throw new UsageError(
      `${JSON.stringify(bad.slice(0, 40))} is not a ticker. Write a ticker like AAPL, BRK.B or OCDO.L.`,
    );
  }
}

/** Fails if a resolution has left anything unmatched. */
export function requireResolved({ found, unknown: [unmatched], malformed: [bad] }: Resolution): Instrument[] {
  if (bad !== undefined) throw new NotFoundError(`${bad}: ${whyMalformed(bad)}`);
  if (!unmatched) return found;
  const { ticker, on } = unmatched;
  const [then, flag] = on ? [` as it was on ${on}`, ` --on ${on}`] : ['', ''];
  throw new NotFoundError(
    `Nothing is stored for ${ticker}${then}. Fetch it with: barkeep backfill ${ticker}${flag}`,
  );
}

export async function requireSymbol(db: Db, text: string, on?: IsoDate): Promise<Instrument> {
  requireWellFormed([text]);
  const [instrument, ...more] = requireResolved(await resolveSymbols(db, [{ text, on }]));
  if (instrument && more.length === 0) return instrument;
  throw new UsageError(
    `${text} matches ${more.length + 1} instruments, and one is needed. See: barkeep symbols resolve '${text}'`,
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
    refiledAt: null,
  }));
}
