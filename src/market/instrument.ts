import type { CalendarName } from './calendar.js';
import type { IsoDate } from './dates.js';
import { ALL_TIME, type DateRange } from './ranges.js';

export type InstrumentStatus = 'active' | 'delisted' | 'suspended';

/** The dates on which a ticker meant one instrument. */
export interface TickerSpan extends DateRange {
  readonly ticker: string;
}

export interface Instrument {
  readonly id: number;
  /** The latest of its tickers. */
  readonly symbol: string;
  readonly calendar: CalendarName;
  readonly currency: string | null;
  readonly tickers: readonly TickerSpan[];
}

/** Whether its symbol has not passed to another instrument since. */
export function holdsSymbol(instrument: Instrument): boolean {
  return instrument.tickers.some((span) => span.to === ALL_TIME.to);
}

/** Finds which of some instruments a ticker meant on a day. */
export class TickerIndex {
  readonly #holders = new Map<string, { span: TickerSpan; instrument: Instrument }[]>();

  constructor(instruments: Iterable<Instrument>) {
    for (const instrument of instruments) {
      for (const span of instrument.tickers) {
        this.#holders.set(span.ticker, [...(this.#holders.get(span.ticker) ?? []), { span, instrument }]);
      }
    }
  }

  on(ticker: string, date: IsoDate): Instrument | undefined {
    return this.#holders.get(ticker)?.find(({ span }) => span.from <= date && date <= span.to)?.instrument;
  }

  /** Its present holder, or else its last. */
  latest(ticker: string): Instrument | undefined {
    return this.#holders.get(ticker)?.reduce((a, b) => (a.span.to > b.span.to ? a : b)).instrument;
  }
}
