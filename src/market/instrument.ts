import type { CalendarName } from './calendar.js';
import type { IsoDate } from './dates.js';
import { ALL_TIME, type DateRange, subtract } from './ranges.js';

export type InstrumentStatus = 'active' | 'delisted' | 'suspended';

export const INSTRUMENT_TYPES = [
  'stock',
  'preferred',
  'adr',
  'etf',
  'fund',
  'warrant',
  'right',
  'unit',
  'index',
  'currency',
  'crypto',
  'future',
  'other',
] as const;
export type InstrumentType = (typeof INSTRUMENT_TYPES)[number];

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

/** The `exchange` of a US stock that is on none, and trades over the counter. */
export const OTC_MARKET = 'OTCM';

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
  /** When its tickers last changed, in epoch milliseconds. */
  readonly refiledAt: number | null;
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

export function hadTicker({ tickers }: Pick<Instrument, 'tickers'>, ticker: string, date: IsoDate): boolean {
  return tickers.some((span) => span.ticker === ticker && span.from <= date && date <= span.to);
}

/** Each ticker that it has had, once. */
export function tickersOf({ tickers }: Instrument): string[] {
  return [...new Set(tickers.map(({ ticker }) => ticker))];
}

/** An instrument with all that the registry knows of it. `migrations/0002-registry.ts` describes the dates. */
export interface Entry extends Instrument {
  readonly status: InstrumentStatus;
  readonly facts: Facts;
  readonly confirmedOn: IsoDate | null;
  readonly historyCheckedOn: IsoDate | null;
  readonly detailsCheckedOn: IsoDate | null;
  readonly missingSince: IsoDate | null;
  /** From its first bar to its last. That is final if later sessions were fetched and had none. */
  readonly bars: (DateRange & { readonly isFinal: boolean }) | null;
}

interface Tenure<Holder> {
  readonly span: TickerSpan;
  readonly holder: Holder;
}

/** Finds which of some instruments a ticker meant on a day. */
export class TickerIndex<Holder extends Instrument = Instrument> {
  readonly #tenures = new Map<string, Tenure<Holder>[]>();

  constructor(readonly all: readonly Holder[]) {
    for (const holder of all) {
      for (const span of holder.tickers) {
        const tenures = this.#tenures.get(span.ticker);
        if (!tenures) this.#tenures.set(span.ticker, [{ span, holder }]);
        else tenures.splice(tenures.findLastIndex((each) => each.span.to < span.to) + 1, 0, { span, holder });
      }
    }
  }

  /** Oldest first. */
  tenures(ticker: string): readonly Tenure<Holder>[] {
    return this.#tenures.get(ticker) ?? [];
  }

  /** Oldest first. */
  spans(ticker: string): TickerSpan[] {
    return this.tenures(ticker).map(({ span }) => span);
  }

  /** Oldest first. */
  holders(ticker: string): Holder[] {
    return this.tenures(ticker).map(({ holder }) => holder);
  }

  on(ticker: string, date: IsoDate): Holder | undefined {
    return this.tenures(ticker).find(({ span }) => span.from <= date && date <= span.to)?.holder;
  }

  /** Its present holder, or else its last. */
  latest(ticker: string): Holder | undefined {
    return this.tenures(ticker).at(-1)?.holder;
  }

  /** The whole stretch around a day on which nobody is known to have held the ticker. */
  vacancy(ticker: string, date: IsoDate): TickerSpan | undefined {
    const [range] = subtract([ALL_TIME], this.spans(ticker)).filter(
      ({ from, to }) => from <= date && date <= to,
    );
    return range && { ticker, ...range };
  }
}
