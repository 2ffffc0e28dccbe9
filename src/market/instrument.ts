import type { CalendarName } from './calendar.js';
import type { IsoDate } from './dates.js';
import { ALL_TIME, type DateRange } from './ranges.js';

export type InstrumentStatus = 'active' | 'delisted' | 'suspended';

export type InstrumentType =
  | 'stock'
  | 'preferred'
  | 'adr'
  | 'etf'
  | 'fund'
  | 'warrant'
  | 'right'
  | 'unit'
  | 'index'
  | 'currency'
  | 'crypto'
  | 'future'
  | 'other';

/** What a source says of a security. What it does not say is left out. */
export interface Facts {
  readonly name?: string;
  /** A market identifier code, such as XNAS, or else the source's own name for it. */
  readonly exchange?: string;
  readonly type?: InstrumentType;
  /** Of its prices, as quoted: `USD`, or `GBp` for pence. */
  readonly currency?: string;
  readonly sector?: string;
  readonly marketCap?: number;
  readonly listedOn?: IsoDate;
  /** The composite FIGI. */
  readonly figi?: string;
  readonly shareClassFigi?: string;
  /** Ten digits, with its leading zeros. */
  readonly cik?: string;
  readonly cusip?: string;
  readonly isin?: string;
}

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

/** What a reply says of an instrument in passing. */
export interface Profile {
  readonly name: string | null;
  readonly exchange: string | null;
  /** As quoted: `GBp` is pence. */
  readonly currency: string | null;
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
