// Follows a stock that leaves its exchange to the OTC market, which the lists of the market leave out.

import { groupBy } from '../base/group.js';
import { addDays, earlier, type IsoDate, later } from '../market/dates.js';
import { type Entry, holdsSymbol, OTC_MARKET, type TickerSpan } from '../market/instrument.js';
import { ALL_TIME, clip, subtract } from '../market/ranges.js';
import type { Call, Provider } from '../providers/provider.js';
import type { Listing } from '../providers/reference.js';
import type { Database, Db } from '../store/database.js';
import { addOtcTickers, type ExchangeStart, type Exit, enterOtcDays } from '../store/symbols/otc.js';
import { readEntries, setRegistryDate } from '../store/symbols/registry.js';
import { factsOf } from './claims.js';
import { type Claim, SLACK_DAYS } from './identity.js';
import type { Registry } from './registry.js';
import { areDifferent, haveSameFigi, looksAlike } from './same-security.js';

/** An OTC listing may show up some days after the delisting, so a sync keeps looking for so long. */
export const OTC_GRACE_DAYS = 2 * SLACK_DAYS;

const endOf = ({ state, lastDay }: Listing): IsoDate =>
  state === 'inactive' ? (lastDay ?? '') : ALL_TIME.to;

/**
 * Without a matching FIGI, the listing must have the same ticker, or that with the Q of a bankruptcy. The CIK alone
 * is not enough, since the company's warrants share it.
 */
function isSameSecurity({ symbol, facts }: Entry, listing: Listing): boolean {
  if (haveSameFigi(facts, listing)) return true;
  const hasItsTicker = listing.ticker === symbol || listing.ticker === `${symbol}Q`;
  return hasItsTicker && looksAlike(facts, listing) && !areDifferent(facts, listing);
}

/** The instrument's tickers up to its last day, and then those of its OTC listings in turn. */
export function claimOfMove(
  source: string,
  entry: Entry,
  lastDay: IsoDate,
  listings: readonly Listing[],
): Claim | undefined {
  const spans: TickerSpan[] = entry.tickers
    .filter(({ from }) => from <= lastDay)
    .map((span) => ({ ...span, to: earlier(span.to, lastDay) }));
  let latest: Listing | undefined;
  for (const listing of listings.toSorted((a, b) => endOf(a).localeCompare(endOf(b)))) {
    const last = spans.at(-1);
    const to = endOf(listing);
    if (!last || to <= last.to || !isSameSecurity(entry, listing)) continue;
    if (last.ticker === listing.ticker) spans[spans.length - 1] = { ...last, to };
    else spans.push({ ticker: listing.ticker, from: addDays(last.to, 1), to });
    latest = listing;
  }
  return (
    latest && {
      facts: factsOf(latest),
      spans,
      exactEnd: true,
      sameAs: entry.id,
      evidence: `${source} lists it as inactive over the counter`,
    }
  );
}

export interface OtcSearch {
  readonly provider: Provider;
  readonly call: Call;
  readonly today: IsoDate;
  /** Reads only the listings with the first letters of the instruments' own tickers, which most moves keep. */
  readonly byInitial?: boolean;
  /** The last day to mark for a refill. A backfill gives none, as it fetches its own range. */
  readonly refillThrough?: IsoDate;
}

/**
 * The day on which an instrument left its exchange, and its facts at that time, for when all that is known is that
 * its bars stop. They may have stopped earlier at a halt, or at the end of what was fetched.
 */
async function departure(
  entry: Entry,
  { lastDay, fetched }: Exit,
  { provider, call }: OtcSearch,
): Promise<{ entry: Entry; lastDay: IsoDate }> {
  const [past] = ((await provider.reference?.pastListings?.(entry.symbol, call)) ?? [])
    .filter(
      (listing) => endOf(listing) >= addDays(lastDay, -SLACK_DAYS) && !areDifferent(entry.facts, listing),
    )
    .sort((a, b) => endOf(a).localeCompare(endOf(b)));
  if (!past) return { entry, lastDay };
  const end = endOf(past);
  const isSilentSince = end <= lastDay || subtract([{ from: lastDay, to: end }], fetched).length === 0;
  return {
    entry: { ...entry, facts: { ...factsOf(past), ...entry.facts } },
    lastDay: isSilentSince ? lastDay : end,
  };
}

/** Looks for instruments among a source's OTC listings, and gives each that is found the rest of its history. */
export async function followToOtc(
  database: Database,
  registry: Registry,
  exits: readonly Exit[],
  search: OtcSearch,
): Promise<void> {
  const { db } = database;
  const { provider, call, today, byInitial, refillThrough } = search;
  const ids = exits.map(({ id }) => id);
  const entries = new Map((await readEntries(db, { ids })).map((entry) => [entry.id, entry]));
  if (entries.size === 0 || !provider.reference?.otcListings) return;
  const initials = byInitial ? new Set([...entries.values()].map(({ symbol }) => symbol[0])) : [undefined];
  let listings: Listing[] = [];
  for (const initial of initials) {
    for (const state of ['active', 'inactive'] as const)
      listings = listings.concat(await provider.reference.otcListings(state, call, initial));
  }
  const byTicker = groupBy(listings, ({ ticker }) => ticker);
  const byFigi = groupBy(listings, ({ figi }) => figi);

  const relatedListings = ({ symbol, facts }: Entry): Listing[] => [
    ...(byTicker.get(symbol) ?? []),
    ...(byTicker.get(`${symbol}Q`) ?? []),
    ...((facts.figi && byFigi.get(facts.figi)) || []),
  ];

  for (const exit of exits) {
    call.signal.throwIfAborted();
    const known = entries.get(exit.id);
    if (!known) continue;
    const mayHaveMoved = known.facts.figi ? relatedListings(known).length > 0 : listings.length > 0;
    const { entry, lastDay } =
      holdsSymbol(known) && mayHaveMoved
        ? await departure(known, exit, search)
        : { entry: known, lastDay: exit.lastDay };
    const { id, symbol } = entry;
    const own = byTicker.get(symbol) ?? [];
    const claim = claimOfMove(provider.name, entry, lastDay, relatedListings(entry));
    if (claim) await registry.apply(claim);
    const otc = (claim?.spans ?? []).filter(({ to }) => to > lastDay).map(({ ticker }) => ticker);
    // A match by ticker alone proves no move, but is enough to distrust a reply that leaves out OTC stocks.
    const isQuoted = holdsSymbol(entry) && own.some(({ state }) => state !== 'inactive');
    await addOtcTickers(database, isQuoted ? [symbol, ...otc] : otc);
    const from = later(addDays(lastDay, 1), provider.reach('1d', today)?.from ?? ALL_TIME.from);
    const [days] = clip([{ from, to: claim?.spans.at(-1)?.to ?? '' }], {
      from,
      to: refillThrough ?? addDays(today, -1),
    });
    if (days && !provider.omitsOtc)
      await enterOtcDays(db, id, provider.name, days, refillThrough !== undefined);
  }
  if (byInitial) await markPartlySearched(db, exits);
  else await setRegistryDate(db, ids, 'otc_checked_on', today);
}

/** Records that a partial search was made. No backfill repeats it, but the next sync still makes a full one. */
export async function markPartlySearched(db: Db, exits: readonly Exit[]): Promise<void> {
  for (const { id, lastDay } of exits) await setRegistryDate(db, [id], 'otc_checked_on', addDays(lastDay, 1));
}

/** Asks for a stock's bars just before its first on an exchange. If there are any, it came from the OTC market. */
export async function checkEarlierOtcDays(
  database: Database,
  { id, ticker, firstBar }: ExchangeStart,
  { provider, call, today }: OtcSearch,
): Promise<void> {
  const from = later(addDays(firstBar, -OTC_GRACE_DAYS), provider.reach('1d', today)?.from ?? ALL_TIME.from);
  if (from >= firstBar) return;
  const range = { from, to: firstBar };
  const [bar] =
    (await provider.bars({ tickers: [ticker], range, timeframe: '1d' }, call)).bars.get(ticker) ?? [];
  if (bar && bar.date < firstBar) {
    await addOtcTickers(database, [ticker]);
    // Its listing date was the day that it joined the exchange, and is no start of its history.
    await setRegistryDate(database.db, [id], 'history_checked_on', null);
  }
  await setRegistryDate(database.db, [id], 'otc_checked_on', firstBar);
}

/** An instrument that turns out to be an OTC stock may be one that the registry holds as delisted, by its FIGI. */
export async function joinToListedPast(
  database: Database,
  registry: Registry,
  source: string,
  id: number,
): Promise<void> {
  const [entry] = await readEntries(database.db, { ids: [id] });
  if (entry?.facts.exchange !== OTC_MARKET) return;
  await addOtcTickers(database, [entry.symbol]);
  const sameFigi = await readEntries(database.db, { tickers: [], figi: entry.facts.figi });
  const past = sameFigi.find((other) => other.id !== id && !holdsSymbol(other));
  const lastDay = past?.tickers.at(-1)?.to;
  const listing: Listing = { ...entry.facts, ticker: entry.symbol, state: 'active' };
  const claim = past && lastDay && claimOfMove(source, past, lastDay, [listing]);
  if (claim) await registry.apply(claim);
}
