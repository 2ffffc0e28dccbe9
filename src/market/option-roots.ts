// Which underlying a root stood for on each day. Like a ticker, a root can pass to another company.

import { addDays, earlier, type IsoDate, later } from './dates.js';
import type { Instrument, TickerIndex } from './instrument.js';
import { guessUnderlying } from './option-contract.js';
import { ALL_TIME, clip, type DateRange, day, hull, subtract } from './ranges.js';

/** The days on which a root meant one underlying. */
export interface RootSpan extends DateRange {
  readonly id: number;
  readonly root: string;
  /** The underlying's, at the time. */
  readonly ticker: string;
  /** Null while the registry has no holder of that ticker. */
  readonly underlyingId: number | null;
  /** From the first to the last day for which a source has said so. Null for a guess. */
  readonly stated: DateRange | null;
}

/** A root as it was met on a day. */
export interface RootMention {
  readonly root: string;
  readonly on: IsoDate;
  /** Its underlying's ticker, if a source gave one. */
  readonly underlying?: string | null;
}

const holds = ({ from, to }: DateRange, date: IsoDate): boolean => from <= date && date <= to;

/** Those of some spans that are an instrument's, and those that have none yet on the days when their ticker was its. */
export function spansOfUnderlying<Span extends RootSpan>(
  { id, tickers }: Instrument,
  spans: readonly Span[],
): Span[] {
  return spans.flatMap((span) => {
    if (span.underlyingId !== null) return span.underlyingId === id ? span : [];
    const held = clip(
      tickers.filter(({ ticker }) => ticker === span.ticker),
      span,
    );
    return held.map(({ from, to }) => ({ ...span, from, to }));
  });
}

/** Some roots' spans, and the changes to them that are still to be saved. */
export class OptionRoots {
  /** By id. */
  readonly changed = new Map<number, RootSpan>();
  /** In order: a span that lost its later days, and the new one that took them. */
  readonly cuts: { readonly earlier: RootSpan; readonly later: RootSpan }[] = [];
  readonly #byRoot = new Map<string, RootSpan[]>();

  constructor(
    spans: readonly RootSpan[],
    private lastId: number,
  ) {
    for (const span of spans) this.#byRoot.set(span.root, [...this.#of(span.root), span]);
  }

  on(root: string, date: IsoDate): RootSpan | undefined {
    return this.#of(root).find((span) => holds(span, date));
  }

  /** A statement replaces a guess. Of two statements about the same days, the first stands. */
  learn({ root, on, underlying }: RootMention, registry: TickerIndex): void {
    const ticker = underlying ?? guessUnderlying(root);
    const underlyingId = registry.on(ticker, on)?.id ?? null;
    const tenure = registry.spans(ticker).find((span) => holds(span, on)) ?? registry.vacancy(ticker, on);
    const meaning = { ticker, underlyingId, stated: underlying ? day(on) : null };
    const known = this.on(root, on);
    if (!known) {
      const { from, to } = around(on, tenure, this.#of(root));
      this.#put({ id: ++this.lastId, root, from, to, ...meaning });
    } else if (!known.stated) {
      if (underlying || (known.underlyingId === null && underlyingId !== null))
        this.reassign(known, around(on, tenure, []), meaning);
    } else if (underlying && !holds(known.stated, on)) {
      if (known.underlyingId === underlyingId)
        this.#put({ ...known, stated: hull([known.stated, day(on)]) ?? null });
      else this.reassign(known, around(on, tenure, [known.stated]), meaning);
    }
  }

  /** Changes a span for those of its days that are given. */
  reassign(span: RootSpan, days: DateRange, change: Partial<RootSpan>): void {
    let part = span;
    if (part.from < days.from) part = this.#cut(part, days.from).later;
    if (part.to > days.to) part = this.#cut(part, addDays(days.to, 1)).earlier;
    this.#put({ ...part, ...change });
  }

  #cut(span: RootSpan, from: IsoDate): (typeof this.cuts)[number] {
    const part = (id: number, days: DateRange): RootSpan => {
      const within = (date: IsoDate): IsoDate => later(days.from, earlier(date, days.to));
      const stated = span.stated && { from: within(span.stated.from), to: within(span.stated.to) };
      return this.#put({ ...span, ...days, id, stated });
    };
    const cut = {
      earlier: part(span.id, { from: span.from, to: addDays(from, -1) }),
      later: part(++this.lastId, { from, to: span.to }),
    };
    this.cuts.push(cut);
    return cut;
  }

  #of(root: string): RootSpan[] {
    return this.#byRoot.get(root) ?? [];
  }

  #put(span: RootSpan): RootSpan {
    const spans = [...this.#of(span.root).filter(({ id }) => id !== span.id), span];
    this.#byRoot.set(span.root, spans);
    this.changed.set(span.id, span);
    return span;
  }
}

/** The whole stretch around a day that lies within some bounds and is not taken. */
function around(date: IsoDate, bounds: DateRange | undefined, taken: readonly DateRange[]): DateRange {
  const inOrder = taken.toSorted((a, b) => (a.from < b.from ? -1 : 1));
  return subtract([bounds ?? ALL_TIME], inOrder).find((range) => holds(range, date)) ?? day(date);
}
