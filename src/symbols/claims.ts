// Reads providers' lists as claims about securities. Pure.

import { groupBy } from '../base/group.js';
import { addDays, later } from '../market/dates.js';
import {
  type Entry,
  type Facts,
  holdsSymbol,
  type TickerIndex,
  type TickerSpan,
} from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import type { Listing, Rename, TickerHistory } from '../providers/reference.js';
import { type Claim, isNear } from './identity.js';
import { areDifferent, looksAlike } from './same-security.js';

/**
 * When-issued tickers. They trade alongside the security whose FIGI they may share, so they are not its earlier
 * tickers.
 */
const WHEN_ISSUED = /(w|\.W[ID])$/;

/**
 * Tickers with a temporary fifth letter from Nasdaq: after a reverse split, late in filing, bankrupt, or when issued.
 */
const INTERIM = /^([A-Z]{4})[DEQV]$/;

/** Polygon's ticker events begin here. An event of that day says only "before our records". */
const START_OF_RECORDS = '2003-09-10';

interface Tenure extends TickerSpan {
  facts: Facts;
}

export function factsOf({ ticker: _, state: __, lastDay: ___, ...facts }: Listing): Facts {
  return facts;
}

/** One ticker's holders in turn. A security that is listed twice, as after a move or a relisting, counts once. */
function tenuresOf(listings: readonly Listing[]): Tenure[] {
  const endOf = ({ state, lastDay }: Listing): string | undefined =>
    state === 'inactive' ? lastDay : ALL_TIME.to;
  const tenures: Tenure[] = [];
  for (const listing of listings.toSorted((a, b) => (endOf(a) ?? '').localeCompare(endOf(b) ?? ''))) {
    const to = endOf(listing);
    if (!to) continue;
    const facts = factsOf(listing);
    const before = tenures.at(-1);
    // Nobody holds a ticker for just a few days: that is one delisting, reported twice.
    const repeats =
      before &&
      (isNear(before.to, to) || (looksAlike(before.facts, facts) && !areDifferent(before.facts, facts)));
    if (repeats) tenures.pop();
    const from = repeats ? before.from : before ? addDays(before.to, 1) : ALL_TIME.from;
    tenures.push({ ticker: listing.ticker, from, to, facts });
  }
  return tenures;
}

/** A claim for each security in a list. Tickers that share a FIGI are one security, renamed. Living ones first. */
export function claimsFromListings(source: string, listings: readonly Listing[]): Claim[] {
  const tenures = [...groupBy(listings, ({ ticker }) => ticker).values()].flatMap(tenuresOf);
  tenures.sort((a, b) => a.to.localeCompare(b.to) || a.ticker.length - b.ticker.length);
  const lastDays = new Map(tenures.map(({ facts, ticker, to }) => [`${facts.figi} ${ticker}`, to]));
  const ends = new Set<string>();
  for (const tenure of tenures) {
    const { figi, ...anonymous } = tenure.facts;
    // The usual ticker was in use both before and after an interim one, and a list does not say when the interim one
    // began. So the interim one loses its FIGI, and is not joined to the security.
    const usual = INTERIM.exec(tenure.ticker)?.[1];
    const isInterim = usual !== undefined && (lastDays.get(`${figi} ${usual}`) ?? '') > tenure.to;
    if (isInterim || WHEN_ISSUED.test(tenure.ticker) || ends.has(`${figi} ${tenure.to}`))
      tenure.facts = anonymous;
    else ends.add(`${figi} ${tenure.to}`);
  }
  const chains = groupBy(tenures, ({ facts, ticker, to }) => facts.figi ?? `${ticker} ${to}`);
  return [...chains.values()]
    .map(
      (chain): Claim => ({
        facts: chain.at(-1)?.facts ?? {},
        spans: chain.map(({ ticker, from, to }, position) => {
          const before = chain[position - 1];
          return { ticker, from: before ? later(from, addDays(before.to, 1)) : from, to };
        }),
        exactEnd: true,
        fromList: true,
        evidence: `${source} lists it as inactive`,
      }),
    )
    .sort((a, b) => (b.spans.at(-1)?.to ?? '').localeCompare(a.spans.at(-1)?.to ?? ''));
}

export function claimFromHistory(source: string, { tickers, ...facts }: TickerHistory): Claim {
  const listedOn = tickers[0]?.from ?? ALL_TIME.from;
  const exactStart = listedOn > START_OF_RECORDS;
  return {
    facts: exactStart ? { listedOn, ...facts } : facts,
    spans: tickers.map(({ ticker, from }, position) => {
      const next = tickers[position + 1];
      return {
        ticker,
        from: position > 0 || exactStart ? from : ALL_TIME.from,
        to: next ? addDays(next.from, -1) : ALL_TIME.to,
      };
    }),
    exactStart,
    evidence: `${source} gives its ticker to another security`,
  };
}

/** Undefined if the registry has neither ticker, already has the rename, or has better evidence against it. */
export function claimFromRename(
  source: string,
  { from, to, date }: Rename,
  index: TickerIndex<Entry>,
): Claim | undefined {
  const eve = addDays(date, -1);
  const [before, after] = [index.on(from, eve), index.on(to, date)];
  const joins = (entry: Entry | undefined): boolean =>
    [from, to].every((ticker) => entry?.tickers.some((span) => span.ticker === ticker));
  if ((!before && !after) || joins(before) || joins(after)) return undefined;
  if ((after?.historyCheckedOn ?? '') > date) return undefined;
  if (before && after && !holdsSymbol(before) && areDifferent(before.facts, after.facts)) return undefined;
  const end = after?.tickers.find((span) => span.ticker === to && span.from <= date && date <= span.to)?.to;
  const nextHolder = index.spans(to).find((span) => span.from > date);
  return {
    facts: { figi: after?.facts.figi, cik: after?.facts.cik },
    spans: [
      { ticker: from, from: ALL_TIME.from, to: eve },
      { ticker: to, from: date, to: end ?? (nextHolder ? addDays(nextHolder.from, -1) : ALL_TIME.to) },
    ],
    sameAs: after?.id,
    fromList: true,
    evidence: `${source} gives its ticker to another security`,
  };
}
