import { NotFoundError } from '../base/errors.js';
import type { IsoDate } from '../market/dates.js';
import { type Entry, TickerIndex } from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { canonicalTicker } from '../market/ticker.js';
import type { Db } from '../store/database.js';
import { instrumentsByCode } from '../store/symbols/instruments.js';
import { readEntries } from '../store/symbols/registry.js';
import { allNames } from '../store/symbols/search.js';
import { resolveSymbols } from './resolve.js';

const SUGGESTIONS = 5;

interface Found {
  /** More than one if the text is ambiguous. */
  readonly candidates: readonly Entry[];
  /** Other instruments that have had the ticker. */
  readonly namesakes: readonly Entry[];
}

/** Whether one wrong, missing, extra or swapped character turns one text into the other. */
export function isOneTypoFrom(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const [x, y] = [a.slice(at), b.slice(at)];
  const swapped = x.length > 1 && x[0] === y[1] && x[1] === y[0] && x.slice(2) === y.slice(2);
  return swapped || x.slice(1) === y.slice(1) || x.slice(1) === y || x === y.slice(1);
}

async function nearMatches(db: Db, text: string): Promise<string[]> {
  const wanted = text.toUpperCase();
  const names = await allNames(db);
  const byName = wanted.length < 3 ? [] : names.filter(({ name }) => name?.toUpperCase().includes(wanted));
  const byTicker = names.filter(({ ticker }) => isOneTypoFrom(ticker.toUpperCase(), wanted));
  const anagram = (ticker: string): number => Number([...ticker].sort().join() === [...wanted].sort().join());
  byTicker.sort(
    (a, b) =>
      anagram(b.ticker) - anagram(a.ticker) ||
      Math.abs(a.ticker.length - wanted.length) - Math.abs(b.ticker.length - wanted.length),
  );
  const matches = [...byTicker.slice(0, SUGGESTIONS - Math.min(byName.length, 2)), ...byName];
  return [...new Set(matches.map(({ ticker, name }) => (name ? `${ticker} (${name})` : ticker)))].slice(
    0,
    SUGGESTIONS,
  );
}

/** Finds an id, a ticker, a FIGI, a CUSIP, an ISIN or a CIK. An unknown one fails with near matches. */
export async function findInstruments(db: Db, given: string, on?: IsoDate): Promise<Found> {
  const text = given.trim();
  const [, prefix, digits] = /^(cik:?)?(\d{1,10})$/i.exec(text) ?? [];
  // A bare number may be our id or the SEC's, unless its leading zeros give it away.
  const id = digits && !prefix && /^[1-9]\d{0,8}$/.test(digits) ? Number(digits) : undefined;
  // A US ISIN is its CUSIP between the country and a check digit.
  const cusip = /^US([A-Z0-9]{9})\d$/i.exec(text)?.[1]?.toUpperCase();
  const instruments = [
    ...(await resolveSymbols(db, [{ text, on }])).found,
    ...(digits || cusip
      ? await instrumentsByCode(db, { id, cik: digits?.padStart(10, '0'), identifier: cusip })
      : []),
  ];
  const candidates = await readEntries(db, { ids: instruments.map((each) => each.id) });
  const ticker = canonicalTicker(text) ?? '';
  const holders = new TickerIndex(await readEntries(db, { tickers: [ticker] })).holders(ticker);
  const namesakes = [...new Set(holders)].filter(
    (holder) => !candidates.some((each) => each.id === holder.id),
  );
  if (candidates.length > 0) return { candidates, namesakes };

  const shown = JSON.stringify(text.slice(0, 40));
  if (namesakes.length > 0) {
    const tenures = namesakes.map((entry) => `id:${entry.id} (${describeTickers(entry)})`).join('; ');
    throw new NotFoundError(
      `No instrument is known to have had ${shown} on ${on}. It has meant: ${tenures}.`,
    );
  }
  const near = await nearMatches(db, text);
  const hint =
    near.length > 0 ? `Did you mean ${near.join(', ')}?` : 'To fill the registry, run: barkeep symbols sync';
  throw new NotFoundError(`No instrument matches ${shown}. ${hint}`);
}

/** Such as "FB until 2022-06-08, META from 2022-06-09". */
export function describeTickers({ tickers }: Entry): string {
  return tickers
    .map(({ ticker, from, to }) =>
      [ticker, from !== ALL_TIME.from && `from ${from}`, to !== ALL_TIME.to && `until ${to}`]
        .filter(Boolean)
        .join(' '),
    )
    .join(', ');
}
