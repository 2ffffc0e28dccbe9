// Sets the claims of a whole list against what the registry knows of the same securities. Pure.

import { addDays } from '../market/dates.js';
import {
  type Entry,
  type Facts,
  holdsSymbol,
  OTC_MARKET,
  TickerIndex,
  type TickerSpan,
} from '../market/instrument.js';
import { ALL_TIME } from '../market/ranges.js';
import { type Claim, ofTicker, tradedAfter } from './identity.js';
import { areDifferent, haveSameIssuer, isOneOfSeries, looksAlike } from './same-security.js';

interface Reconciled {
  /** Known securities that the list shows under a new ticker. */
  readonly renamed: { claim: Claim; ticker: string; entry: Entry }[];
  /** Known companies that it shows under their ticker with a new FIGI, with no word of the old one. */
  readonly reissued: { claim: Claim; ticker: string; entry: Entry }[];
  readonly claims: Claim[];
}

export function reconcile(listed: readonly Claim[], entries: readonly Entry[]): Reconciled {
  const byFigi = new Map(entries.map((entry) => [entry.facts.figi, entry]));
  const predecessors = predecessorsByCik(listed, entries);
  const figis = new Set(listed.map(({ facts }) => facts.figi));
  const unlisted = new TickerIndex(entries.filter(({ facts }) => !figis.has(facts.figi)));
  const otc = new TickerIndex(entries.filter(({ facts }) => facts.exchange === OTC_MARKET));
  const { renamed, reissued, claims }: Reconciled = { renamed: [], reissued: [], claims: [] };
  for (const claim of listed) {
    const last = claim.spans.at(-1);
    if (!last) continue;
    const entry = claim.facts.figi ? byFigi.get(claim.facts.figi) : predecessors.get(claim);
    if (last.to !== ALL_TIME.to && goesOnOtc(last, claim, otc)) continue;
    if (last.to !== ALL_TIME.to && entry && isOtcSuccessor(entry, last)) {
      const next = { ticker: entry.symbol, from: addDays(last.to, 1), to: ALL_TIME.to };
      claims.push({ ...claim, facts: entry.facts, spans: [...claim.spans, next] });
      continue;
    }
    const holder = last.to === ALL_TIME.to ? unlisted.on(last.ticker, last.to) : undefined;
    if (
      !entry &&
      holder &&
      haveSameIssuer(holder.facts, claim.facts) &&
      areDifferent(holder.facts, claim.facts)
    )
      reissued.push({ claim, ticker: last.ticker, entry: holder });
    else if (!entry) claims.push(claim);
    else if (isSuperseded(last, entry)) continue;
    else if (last.to === ALL_TIME.to && ofTicker(claim.spans, entry.symbol).length === 0)
      renamed.push({ claim, ticker: last.ticker, entry });
    else if (entry.symbol === last.ticker && knowsPast(entry, claim))
      claims.push({ ...claim, spans: [{ ...last, from: ALL_TIME.from }] });
    else claims.push(claim);
  }
  return { renamed, reissued, claims };
}

/** Whether an inactive row only tells of leaving the exchange, after which the stock kept its ticker OTC. */
function goesOnOtc({ ticker, to }: TickerSpan, { facts }: Claim, otc: TickerIndex<Entry>): boolean {
  const holder = otc.on(ticker, addDays(to, 1));
  return holder !== undefined && looksAlike(holder.facts, facts) && !areDifferent(holder.facts, facts);
}

/** Whether a security is known only as an OTC stock, and an inactive row tells of its time on an exchange. */
function isOtcSuccessor(entry: Entry, { ticker }: TickerSpan): boolean {
  return (
    entry.facts.exchange === OTC_MARKET && holdsSymbol(entry) && ofTicker(entry.tickers, ticker).length === 0
  );
}

/** Whether an inactive row is out of date, because the security has been listed again and has traded since. */
function isSuperseded({ ticker, to }: TickerSpan, entry: Entry): boolean {
  return entry.symbol === ticker && (entry.confirmedOn ?? '') > to && tradedAfter(entry, to);
}

/**
 * Whether the registry knows the earlier tickers better than the list, which may skip some. It does if they were
 * looked up, or if it has all of the list's tickers and more.
 */
function knowsPast({ historyCheckedOn, tickers }: Entry, { spans }: Claim): boolean {
  const hasAll = spans.every(({ ticker }) => ofTicker(tickers, ticker).length > 0);
  return historyCheckedOn !== null || (hasAll && tickers.length > spans.length);
}

/** Without a FIGI, a company has been renamed if just one of its tickers has vanished and just one is new. */
function predecessorsByCik(listed: readonly Claim[], entries: readonly Entry[]): Map<Claim, Entry> {
  const tickers = new Set(listed.flatMap(({ spans }) => spans.map(({ ticker }) => ticker)));
  const figis = new Set(listed.flatMap(({ facts }) => facts.figi ?? []));
  const living = entries.filter(holdsSymbol);
  const symbols = new Set(living.map(({ symbol }) => symbol));
  const vanished = byIssuer(
    living.filter(
      ({ confirmedOn, symbol, facts }) => confirmedOn && !tickers.has(symbol) && !figis.has(facts.figi ?? ''),
    ),
  );
  const appeared = byIssuer(
    listed.filter(
      ({ facts, spans }) =>
        !facts.figi && spans.some(({ ticker, to }) => to === ALL_TIME.to && !symbols.has(ticker)),
    ),
  );
  const predecessors = new Map<Claim, Entry>();
  for (const [issuer, claim] of appeared) {
    const entry = vanished.get(issuer);
    if (claim && entry) predecessors.set(claim, entry);
  }
  return predecessors;
}

/** Each issuer's one security of a type, or null where it has several. */
function byIssuer<Item extends { facts: Facts }>(items: readonly Item[]): Map<string, Item | null> {
  const sole = new Map<string, Item | null>();
  for (const item of items.filter(({ facts }) => facts.cik && !isOneOfSeries(facts))) {
    const key = `${item.facts.cik} ${item.facts.type}`;
    sole.set(key, sole.has(key) ? null : item);
  }
  return sole;
}
