// Who held which ticker when: pure rules that turn a source's claim into changes to the registry.

import { addDays, daysBetween, type IsoDate, later } from '../market/dates.js';
import { type Entry, type Facts, holdsSymbol, type TickerSpan } from '../market/instrument.js';
import { ALL_TIME, type DateRange, hull, includes, overlaps, subtract, union } from '../market/ranges.js';
import { areDifferent, haveOtherFigis, haveSameFigi, looksAlike } from './same-security.js';

/** What a source says of one security. */
export interface Claim {
  readonly facts: Facts;
  /** Oldest first. */
  readonly spans: readonly TickerSpan[];
  /**
   * Whether the first span begins exactly on its `from`. Otherwise that is only the earliest that it can have begun.
   */
  readonly exactStart?: boolean;
  /** A day on which the security was said to begin, and did not. */
  readonly falseStart?: IsoDate;
  /** Whether the source also says when the last span ends. If not, a known delisting is kept. */
  readonly exactEnd?: boolean;
  /** Whether it comes with a list of the whole market, in which every living ticker's holder has been confirmed. */
  readonly fromList?: boolean;
  /** Whether it names all of the security's tickers, with dates that nothing stored can improve. */
  readonly isFinal?: boolean;
  /** An instrument that the caller knows to be this security. */
  readonly sameAs?: number;
  /** For the record, such as "Polygon lists it as inactive". */
  readonly evidence: string;
}

/** Days of a ticker that change hands. */
export interface Transfer {
  readonly from: Entry;
  readonly span: TickerSpan;
}

/** An instrument, and the tickers that it is left with. */
interface Holding {
  readonly entry: Entry;
  readonly spans: readonly TickerSpan[];
}

export interface RegistryChange {
  /** The instrument that is the security, if there is one yet, and others that turn out to be it too. */
  readonly survivor: Entry | undefined;
  readonly merged: readonly Entry[];
  /** The survivor's tickers from now on. */
  readonly spans: readonly TickerSpan[];
  /** Other instruments that lose days, with what they keep. */
  readonly trimmed: readonly Holding[];
  /**
   * Days that go to the survivor. `released` are days that were wrongly assigned, and whose real holder is unknown.
   */
  readonly gained: readonly Transfer[];
  readonly released: readonly Transfer[];
}

/** Sources disagree by a few days on when a ticker changed or last traded. */
export const SLACK_DAYS = 7;

export const isNear = (a: IsoDate, b: IsoDate): boolean => Math.abs(daysBetween(a, b)) <= SLACK_DAYS;

/** Decides what a claim changes, given every instrument that shares a ticker or the FIGI with it. */
export function planChange(claim: Claim, neighbours: readonly Entry[]): RegistryChange {
  const same = instrumentsMeant(claim, neighbours);
  const others = neighbours.filter((entry) => !same.includes(entry));
  const own = same.flatMap(({ tickers }) => tickers);
  const claimed = completed(claim, own, others);
  const spans = claim.isFinal ? claimed : withUnmentioned(claimed, own);

  const [survivor, ...duplicates] = same;
  const losingDays = others
    .map((entry) => ({ entry, spans: leftTo(entry, claimed) }))
    .filter((left) => !sameSpans(left.spans, left.entry.tickers));
  const holdings = [
    ...same.map((entry) => ({ entry, spans: entry === survivor ? spans : [] })),
    ...losingDays,
  ];
  return {
    survivor,
    merged: [
      ...duplicates,
      ...losingDays.filter((left) => left.spans.length === 0).map(({ entry }) => entry),
    ],
    spans,
    trimmed: losingDays.filter((left) => left.spans.length > 0),
    ...transfers(holdings, spans),
  };
}

/** Whether the registry already says what the claim does, facts aside. */
export function changesNothing({ survivor, merged, trimmed, spans }: RegistryChange): boolean {
  return survivor !== undefined && merged.length + trimmed.length === 0 && sameSpans(spans, survivor.tickers);
}

/** The instruments that are the claimed security: first the one with its FIGI, then the oldest. */
function instrumentsMeant(claim: Claim, neighbours: readonly Entry[]): Entry[] {
  const hasFigi = ({ facts }: Entry): boolean => haveSameFigi(facts, claim.facts);
  // Share classes have the same CIK. So if two FIGIs are both still listed, they are two securities.
  const isSibling = (entry: Entry): boolean =>
    holdsSymbol(entry) &&
    haveOtherFigis(entry.facts, claim.facts) &&
    neighbours.some((other) => hasFigi(other) && holdsSymbol(other));
  const isMeant = (entry: Entry): boolean => {
    if (entry.id === claim.sameAs || hasFigi(entry)) return true;
    if (claim.isFinal || areDifferent(entry.facts, claim.facts) || isSibling(entry)) return false;
    return claim.spans.some((span) => isHolder(entry, span, claim));
  };
  return neighbours.filter(isMeant).sort((a, b) => Number(hasFigi(b)) - Number(hasFigi(a)) || a.id - b.id);
}

/** Where no identifier decides: whether the dates show that a claimed span is this instrument's. */
function isHolder(entry: Entry, span: TickerSpan, { facts, fromList }: Claim): boolean {
  const own = ofTicker(entry.tickers, span.ticker);
  const isOpen = span.to === ALL_TIME.to;
  if (!isOpen && own.some(({ to }) => isNear(to, span.to))) return true;
  if (entry.symbol !== span.ticker) return false;
  // An instrument that no source has confirmed is whoever last traded under its ticker.
  if (!entry.confirmedOn) {
    // If it has no bars, it may stand for a new holder of a ticker that the claimed security has given up.
    const hasNoNewHolder = fromList || !holdsSymbol(entry) || entry.bars !== null;
    return includes(own, span.to) && (isOpen || (hasNoNewHolder && !tradedAfter(entry, span.to)));
  }
  const returns = entry.status === 'delisted' && isOpen;
  return includes([span], entry.confirmedOn) && (!returns || looksAlike(entry.facts, facts));
}

export function tradedAfter({ bars }: Entry, end: IsoDate): boolean {
  return bars !== null && daysBetween(end, bars.to) > SLACK_DAYS;
}

/** The claim's spans, with what it leaves open filled in from what is known. */
function completed(claim: Claim, own: readonly TickerSpan[], others: readonly Entry[]): TickerSpan[] {
  const unnamed = own.filter(({ ticker }) => ofTicker(claim.spans, ticker).length === 0);
  const spans = claim.spans.map((span, position) => {
    let { from, to } = span;
    const known = ofTicker(own, span.ticker).findLast((held) => held.from <= span.to);
    if (position === claim.spans.length - 1 && !claim.exactEnd && to === ALL_TIME.to && known) to = known.to;
    if (position === 0 && !claim.exactStart) {
      // It began after the ticker's earlier holders, and after its own earlier tickers.
      const ends = [
        ...others.flatMap((other) => endsOf(other, span)),
        ...(known ? [] : unnamed.map((held) => held.to)),
      ];
      const starts = ends.filter((end) => end < to).map((end) => addDays(end, 1));
      const knownStart = known && known.from !== claim.falseStart ? known.from : from;
      from = [knownStart, ...starts].reduce(later, from);
    }
    return { ticker: span.ticker, from, to };
  });
  return spans.filter(({ from, to }) => from <= to);
}

/** When another instrument gave up a claimed ticker. If nothing says, that was when it was last seen. */
function endsOf(other: Entry, { ticker, from }: TickerSpan): IsoDate[] {
  return ofTicker(other.tickers, ticker).map(({ to }) =>
    to === ALL_TIME.to && from === ALL_TIME.from ? (other.confirmedOn ?? to) : to,
  );
}

/** Adds what the claim does not mention: the security's other tickers, before and after the claimed days. */
function withUnmentioned(claimed: readonly TickerSpan[], own: readonly TickerSpan[]): TickerSpan[] {
  const whole = hull(claimed);
  const spans = [...claimed];
  for (const span of own) {
    const isRestated = ofTicker(claimed, span.ticker).some((each) => overlaps(each, span));
    if (isRestated) continue;
    const outside = subtract([span], union(whole ? [whole] : [], spans));
    // A span's open end was only an assumption, so it does not resume after a later ticker's days.
    const kept = outside.filter(({ from }) => !whole || from < whole.from || span.from > whole.from);
    spans.push(...within(span, kept));
  }
  return spans.sort((a, b) => a.from.localeCompare(b.from));
}

/**
 * The spans that another instrument keeps. If the claim cuts one in two, it keeps the part in which a source last
 * confirmed it, or else the later part.
 */
function leftTo({ tickers, confirmedOn }: Entry, claimed: readonly TickerSpan[]): TickerSpan[] {
  return tickers.flatMap((span) => {
    const pieces = less(span, claimed);
    const seen = pieces.find((piece) => confirmedOn && includes([piece], confirmedOn));
    return seen ? [seen] : pieces.slice(-1);
  });
}

function transfers(
  holdings: readonly Holding[],
  survivors: readonly TickerSpan[],
): Pick<RegistryChange, 'gained' | 'released'> {
  const gained: Transfer[] = [];
  const released: Transfer[] = [];
  for (const { entry, spans } of holdings) {
    for (const lost of entry.tickers.flatMap((span) => less(span, spans))) {
      const nobodys = less(lost, survivors);
      gained.push(...less(lost, nobodys).map((span) => ({ from: entry, span })));
      released.push(...nobodys.map((span) => ({ from: entry, span })));
    }
  }
  return { gained, released };
}

export function ofTicker(spans: readonly TickerSpan[], ticker: string): TickerSpan[] {
  return spans.filter((span) => span.ticker === ticker);
}

function within({ ticker }: TickerSpan, ranges: readonly DateRange[]): TickerSpan[] {
  return ranges.map((range) => ({ ticker, ...range }));
}

/** The part of a span that no span of the same ticker in `taken` covers. */
function less(span: TickerSpan, taken: readonly TickerSpan[]): TickerSpan[] {
  return within(span, subtract([span], union(ofTicker(taken, span.ticker))));
}

function sameSpans(a: readonly TickerSpan[], b: readonly TickerSpan[]): boolean {
  const text = (spans: readonly TickerSpan[]): string =>
    spans.map(({ ticker, from, to }) => ticker + from + to).join();
  return text(a) === text(b);
}
