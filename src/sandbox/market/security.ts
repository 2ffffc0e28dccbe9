import type { IsoDate } from '../../market/dates.js';
import type { TickerSpan } from '../../market/instrument.js';
import type { DateRange } from '../../market/ranges.js';
import type { Venue } from './venue.js';

/** A market identifier code, or Yahoo's `CCC` for crypto, which has none. */
export type Exchange = 'XNYS' | 'XNAS' | 'ARCX' | 'XLON' | 'CCC';

export interface Split {
  readonly exDate: IsoDate;
  /** `to` new shares for every `from` old ones. */
  readonly from: number;
  readonly to: number;
}

export interface Payout {
  readonly exDate: IsoDate;
  readonly amount: number;
  readonly special: boolean;
}

/** How a security trades. */
interface Character {
  /** The price on one day, from which all others follow. */
  readonly anchor: { readonly date: IsoDate; readonly price: number };
  /** The standard deviation of a daily return. */
  readonly volatility: number;
  /** Shares on an ordinary day. */
  readonly volume: number;
  /** Paid in quarters. */
  readonly dividendYield: number;
  /** Dividends apart from the quarterly ones. */
  readonly payouts: readonly Payout[];
  /** In order of date. */
  readonly splits: readonly Split[];
  /** Has minutes without a trade. */
  readonly thin: boolean;
  readonly fractionalVolume: boolean;
}

export interface Security extends Character {
  /** The same under every seed, and through every rename. */
  readonly id: string;
  /** The root of its random draws. */
  readonly key: number;
  readonly name: string;
  readonly exchange: Exchange;
  readonly venue: Venue;
  /** Polygon's codes, where it has one. */
  readonly type: 'CS' | 'PFD' | 'ETF' | 'CRYPTO';
  readonly currency: string;
  readonly figi: string | null;
  readonly cik: string | null;
  /** From listing to the last trading day, or to the end of the era. */
  readonly life: DateRange;
  /** In order, and covering `life` but for the time between a delisting and a relisting. */
  readonly spans: readonly TickerSpan[];
  /** The parts of `life` without trades. */
  readonly pauses: readonly DateRange[];
}

/** A security during the days on which it had one ticker. */
export interface Listing extends TickerSpan {
  readonly security: Security;
}

/** New shares for each one held on `date`, after every split that has taken effect by `asOf`. */
export function splitFactor(security: Security, date: IsoDate, asOf: IsoDate): number {
  let factor = 1;
  for (const { exDate, from, to } of security.splits) {
    if (date < exDate && exDate <= asOf) factor *= to / from;
  }
  return factor;
}

/** Shares outstanding, for each one traded on an ordinary day. */
const TURNOVER_DAYS = 200;

export function sharesOf({ volume }: Security): number {
  return Math.round(volume * TURNOVER_DAYS);
}
