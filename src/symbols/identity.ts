// Who held which ticker when: pure rules that turn a source's claim into changes to the registry.

import { addDays, daysBetween, type IsoDate, later } from '../market/dates.js';
import type { Entry, Facts, TickerSpan } from '../market/instrument.js';
import { ALL_TIME, clip, type DateRange, hull, includes, subtract, union } from '../market/ranges.js';

/** What a source says of one security. */
export interface Claim {
  readonly facts: Facts;
  /** Oldest first. */
  readonly spans: readonly TickerSpan[];
  /** Whether the first span begins on its `from`, and not merely no earlier. */
  readonly exactStart?: boolean;
  /** Whether the source also speaks of the end. If not, a known delisting stands. */
  readonly exactEnd?: boolean;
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

export interface Ruling {
  /** The instrument that is the security, if there is one yet, and others that turn out to be it too. */
  readonly survivor: Entry | undefined;
  readonly merged: readonly Entry[];
  /** The survivor's tickers from now on. */
  readonly spans: readonly TickerSpan[];
  /** Other instruments that lose days, with what they keep. */
  readonly trimmed: readonly { entry: Entry; spans: readonly TickerSpan[] }[];
  /** Days that go to the survivor, and days that were wrongly assumed and go to nobody known. */
  readonly gained: readonly Transfer[];
  readonly released: readonly Transfer[];
}

/** Sources disagree by a few days on when a ticker changed or last traded. */
export const SLACK_DAYS = 7;

export const isNear = (a: IsoDate, b: IsoDate): boolean => Math.abs(daysBetween(a, b)) <= SLACK_DAYS;

/** A reorganisation can change the FIGI and leave the company and its ticker, so the CIK has the last word. */
export function areDifferent(a: Facts, b: Facts): boolean {
  if (a.figi && a.figi === b.figi) return false;
  if (a.cik && b.cik) return a.cik !== b.cik;
  return Boolean(a.figi && b.figi);
}

function isSame(entry: Entry, claim: Claim): boolean {
  const { facts } = claim;
  if (entry.id === claim.sameAs || (facts.figi && facts.figi === entry.facts.figi)) return true;
  if (areDifferent(entry.facts, facts)) return false;
  return claim.spans.some((span) => {
    const own = entry.tickers.filter(({ ticker }) => ticker === span.ticker);
    if (span.to !== ALL_TIME.to && own.some(({ to }) => isNear(to, span.to))) return true;
    if (entry.symbol !== span.ticker) return false;
    // An instrument that no source has vouched for is whoever last traded under its ticker.
    if (!entry.confirmedOn)
      return (
        own.some(({ from, to }) => from <= span.to && span.to <= to) &&
        (entry.bars?.to ?? '') <= withSlack(span.to)
      );
    const returns = entry.status === 'delisted' && span.to === ALL_TIME.to;
    return includes([span], entry.confirmedOn) && (!returns || looksAlike(entry.facts, facts));
  });
}

const withSlack = (end: IsoDate): IsoDate => (end === ALL_TIME.to ? end : addDays(end, SLACK_DAYS));

export function looksAlike(a: Facts, b: Facts): boolean {
  return (['figi', 'cik', 'cusip', 'name'] as const).some((key) => a[key] !== undefined && a[key] === b[key]);
}

const within = (span: TickerSpan, ranges: readonly DateRange[]): TickerSpan[] =>
  ranges.map((range) => ({ ticker: span.ticker, ...range }));

/** The part of a span that no span of the same ticker in `taken` covers. */
function less(span: TickerSpan, taken: readonly TickerSpan[]): TickerSpan[] {
  return within(span, subtract([span], union(taken.filter(({ ticker }) => ticker === span.ticker))));
}

/** The claim's spans, with what it leaves open filled in from what is known. */
function completed(claim: Claim, same: readonly Entry[], others: readonly Entry[]): TickerSpan[] {
  const own = same.flatMap(({ tickers }) => tickers);
  const spans = claim.spans.map((span, position) => {
    let { from, to } = span;
    const known = own.filter(({ ticker, from: start }) => ticker === span.ticker && start <= span.to).at(-1);
    if (position === claim.spans.length - 1 && !claim.exactEnd && to === ALL_TIME.to && known) to = known.to;
    if (position === 0 && !claim.exactStart) {
      const earlierHolders = others.flatMap((other) =>
        other.tickers
          .filter(({ ticker }) => ticker === span.ticker)
          .map((held) =>
            held.to === ALL_TIME.to && from === ALL_TIME.from ? (other.confirmedOn ?? held.to) : held.to,
          )
          .filter((end) => end < to),
      );
      from = [known?.from ?? from, ...earlierHolders.map((end) => addDays(end, 1))].reduce(later, from);
    }
    return { ticker: span.ticker, from, to };
  });
  return spans.filter(({ from, to }) => from <= to);
}

/** Decides what a claim changes, given every instrument that shares a ticker or the FIGI with it. */
export function rule(claim: Claim, neighbours: readonly Entry[]): Ruling {
  const isOriginal = (entry: Entry): number =>
    Number(claim.facts.figi !== undefined && entry.facts.figi === claim.facts.figi);
  const same = neighbours
    .filter((entry) => isSame(entry, claim))
    .sort((a, b) => isOriginal(b) - isOriginal(a) || a.id - b.id);
  const others = neighbours.filter((entry) => !same.includes(entry));
  const claimed = completed(claim, same, others);

  // What the claim does not speak of stays: its other tickers, before and after the claimed days.
  const spans = [...claimed];
  for (const span of same.flatMap(({ tickers }) => tickers)) {
    const isRestated = claimed.some((each) => each.ticker === span.ticker && clip([each], span).length > 0);
    const whole = hull(claimed);
    if (isRestated) continue;
    const outside = subtract([span], union(whole ? [whole] : [], spans));
    // An open end was only assumed, and cannot outlast a ticker that came after it.
    spans.push(
      ...within(
        span,
        outside.filter(({ from }) => !whole || from < whole.from || span.from > whole.from),
      ),
    );
  }
  spans.sort((a, b) => a.from.localeCompare(b.from));

  const trimmed = others.flatMap((entry) => {
    const kept = entry.tickers.flatMap((span) => {
      const pieces = less(span, claimed);
      // Cut in two, it is the side on which a source last saw it, or else the later.
      const seen = pieces.find((piece) => entry.confirmedOn && includes([piece], entry.confirmedOn));
      return pieces.length > 1 ? [seen ?? pieces.at(-1) ?? span] : pieces;
    });
    return sameSpans(kept, entry.tickers) ? [] : [{ entry, spans: kept }];
  });

  const [survivor, ...duplicates] = same;
  const gained: Transfer[] = [];
  const released: Transfer[] = [];
  for (const { entry, spans: kept } of [
    ...same.map((each) => ({ entry: each, spans: each === survivor ? spans : [] })),
    ...trimmed,
  ]) {
    for (const lost of entry.tickers.flatMap((span) => less(span, kept))) {
      const nobodys = less(lost, spans);
      gained.push(...less(lost, nobodys).map((span) => ({ from: entry, span })));
      released.push(...nobodys.map((span) => ({ from: entry, span })));
    }
  }
  return {
    survivor,
    merged: [...duplicates, ...trimmed.filter((each) => each.spans.length === 0).map(({ entry }) => entry)],
    spans,
    trimmed: trimmed.filter((each) => each.spans.length > 0),
    gained,
    released,
  };
}

function sameSpans(a: readonly TickerSpan[], b: readonly TickerSpan[]): boolean {
  const text = (spans: readonly TickerSpan[]): string =>
    spans.map(({ ticker, from, to }) => ticker + from + to).join();
  return text(a) === text(b);
}

/** Whether the registry already says what the claim does, facts aside. */
export function changesNothing({ survivor, merged, trimmed, spans }: Ruling): boolean {
  return survivor !== undefined && merged.length + trimmed.length === 0 && sameSpans(spans, survivor.tickers);
}
