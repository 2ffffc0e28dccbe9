// Separates two securities that held the same ticker, where no ticker event does. They are split at the break in its
// bars.

import { groupBy } from '../base/group.js';
import { addDays, daysBetween, type IsoDate } from '../market/dates.js';
import { type Entry, type Facts, TickerIndex } from '../market/instrument.js';
import { ALL_TIME, includes } from '../market/ranges.js';
import type { Call } from '../providers/provider.js';
import type { Listing, Reference } from '../providers/reference.js';
import type { Db } from '../store/database.js';
import { readEntries } from '../store/symbols/registry.js';
import { type Break, breaksIn } from '../store/symbols/ticker-breaks.js';
import { factsOf } from './claims.js';
import { SLACK_DAYS } from './identity.js';
import type { Registry } from './registry.js';
import { areDifferent, looksAlike } from './same-security.js';

/** No exchange reassigns a ticker in fewer days than this, and a shorter break may be a halt. */
const LONG_BREAK_DAYS = 2 * SLACK_DAYS;
/** A thin stock has many breaks, and each costs two requests. */
const MOST_BREAKS = 2;

const areOthers = (a: Facts, b: Facts): boolean =>
  areDifferent(a, b) || (a.name !== undefined && b.name !== undefined && !looksAlike(a, b));

/** Longest first. */
async function longBreaks(db: Db, id: number, within: Entry['tickers']): Promise<Break[]> {
  const length = ({ lastBar, until }: Break): number => daysBetween(lastBar, until);
  return (await breaksIn(db, id, LONG_BREAK_DAYS))
    .filter(({ lastBar, until }) =>
      within.some((span) => includes([span], lastBar) && includes([span], until)),
    )
    .sort((a, b) => length(b) - length(a));
}

/** Whether the bars of any of these break off for long enough that its ticker could have passed on. */
export async function anyLongBreak(db: Db, ids: readonly number[]): Promise<boolean> {
  for (const { id, tickers } of await readEntries(db, { ids }))
    if ((await longBreaks(db, id, tickers.slice(-1))).length > 0) return true;
  return false;
}

/** The instrument stays the later holder. What traded up to `lastBar` becomes another. */
async function separateHolders(
  db: Db,
  registry: Registry,
  { id, tickers }: Entry,
  lastBar: IsoDate,
  holders: { ticker: string; before: Facts; after: Facts },
): Promise<void> {
  const spans = tickers
    .filter(({ to }) => to > lastBar)
    .map((span) => (span.from > lastBar ? span : { ...span, from: addDays(lastBar, 1) }));
  await registry.restate(id, spans, holders.after);
  const earlier = new TickerIndex(await readEntries(db, { tickers: [holders.ticker] })).on(
    holders.ticker,
    lastBar,
  );
  if (earlier) await registry.fillIn([{ id: earlier.id, facts: holders.before, confirmedOn: lastBar }]);
}

/** Asks who had an instrument's ticker on each side of its longest breaks. */
export async function separateByDetails(
  db: Db,
  registry: Registry,
  entry: Entry,
  reference: Reference,
  call: Call,
): Promise<void> {
  const ticker = entry.symbol;
  const breaks = (await longBreaks(db, entry.id, entry.tickers.slice(-1))).filter(({ resumes }) => resumes);
  for (const { lastBar, until } of breaks.slice(0, MOST_BREAKS)) {
    const before = await reference.detailsOn?.(ticker, lastBar, call);
    const after = before && (await reference.detailsOn?.(ticker, until, call));
    if (before && after && areOthers(before, after))
      return separateHolders(db, registry, entry, lastBar, { ticker, before, after });
  }
}

/** For a list that has an inactive security and an active one under a ticker, and does not say when it passed. */
export async function separateByListings(
  db: Db,
  registry: Registry,
  listings: readonly Listing[],
): Promise<void> {
  for (const [ticker, rows] of groupBy(listings, (listing) => listing.ticker)) {
    const living = rows.find(({ state }) => state !== 'inactive');
    const gone =
      living && rows.find((row) => row.state === 'inactive' && !row.lastDay && areOthers(row, living));
    if (!living || !gone) continue;
    const index = new TickerIndex(await readEntries(db, { tickers: [ticker] }));
    const entry = index.on(ticker, ALL_TIME.to);
    if (!entry || index.holders(ticker).length > 1) continue;
    const [longest] = await longBreaks(db, entry.id, entry.tickers.slice(-1));
    if (longest)
      await separateHolders(db, registry, entry, longest.lastBar, {
        ticker,
        before: factsOf(gone),
        after: factsOf(living),
      });
  }
}
