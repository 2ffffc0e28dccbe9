import type { CorporateAction } from '../../market/corporate-action.js';
import type { IsoDate } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, day, includes } from '../../market/ranges.js';
import type { Bar } from './bar.js';
import { type BarPatch, History } from './history.js';
import { type MinuteBar, splitIntoMinutes } from './minutes.js';
import { subkey } from './random.js';
import type { Listing, Security } from './security.js';
import { createUniverse } from './universe.js';
import { US } from './venue.js';

/**
 * The truth behind all three providers. It knows no clock, so it answers for the future too.
 * A ticker, in Barkeep's spelling, stands for whichever security had it on the day.
 */
export class Market {
  readonly securities: readonly Security[];
  /** In order of ticker, then date. */
  readonly usListings: readonly Listing[];
  /** The same, in no meaningful order. */
  readonly shuffledUsListings: readonly Listing[];
  readonly #key: number;
  readonly #listings = new Map<string, Listing[]>();
  readonly #histories = new Map<Security, History>();

  constructor({ seed = 1, extraSymbols = 50 }: { seed?: number; extraSymbols?: number } = {}) {
    this.#key = subkey(0, `market ${seed}`);
    this.securities = createUniverse(seed, extraSymbols);
    const listings = this.securities
      .flatMap((security) => security.spans.map(({ ticker, from, to }) => ({ ticker, from, to, security })))
      .sort((a, b) => compareText(a.ticker, b.ticker) || compareText(a.from, b.from));
    for (const each of listings) this.#listings.set(each.ticker, [...this.listings(each.ticker), each]);
    this.usListings = listings.filter(({ security }) => security.venue === US);
    this.shuffledUsListings = this.usListings.toSorted((a, b) => a.security.key - b.security.key);
  }

  /** The US tickers that are listed on a date, sorted. */
  tickers(date: IsoDate): string[] {
    return this.usListings.filter((listing) => includes([listing], date)).map(({ ticker }) => ticker);
  }

  /** Daily bars as traded. */
  bars(ticker: string, range: DateRange): Bar[] {
    return this.listings(ticker, range).flatMap((listing) => this.history(listing.security).bars(listing));
  }

  minuteBars(ticker: string, session: IsoDate): MinuteBar[] {
    const security = this.holder(ticker, session);
    const [daily] = this.bars(ticker, day(session));
    return security && daily ? splitIntoMinutes(security, daily) : [];
  }

  /** In order of ex-date. */
  actions(ticker: string, range: DateRange = ALL_TIME): CorporateAction[] {
    return this.listings(ticker, range)
      .flatMap(({ security, ...held }): CorporateAction[] => [
        ...security.splits
          .filter(({ exDate }) => includes([held], exDate))
          .map(({ exDate, from, to }) => ({
            kind: 'split' as const,
            exDate,
            value: to / from,
            currency: null,
          })),
        ...this.history(security)
          .dividends(held)
          .map(({ exDate, amount }) => ({
            kind: 'dividend' as const,
            exDate,
            value: amount,
            currency: security.currency,
          })),
      ])
      .sort((a, b) => compareText(a.exDate, b.exDate));
  }

  /** Changes a daily bar at every provider from now on, as a late correction does. */
  correct(ticker: string, date: IsoDate, patch: BarPatch): void {
    const security = this.holder(ticker, date);
    if (!security?.venue.isSession(date)) throw new RangeError(`${ticker} has no bar on ${date} to correct`);
    this.history(security).correct(date, patch);
  }

  /** Who had a ticker when, cut down to a range. */
  listings(ticker: string, range: DateRange = ALL_TIME): Listing[] {
    return (this.#listings.get(ticker) ?? []).flatMap((listing) =>
      clip([listing], range).map((held) => ({ ...listing, ...held })),
    );
  }

  holder(ticker: string, date: IsoDate): Security | undefined {
    return this.listings(ticker, day(date))[0]?.security;
  }

  history(security: Security): History {
    let history = this.#histories.get(security);
    if (!history) {
      history = new History(security, this.#key);
      this.#histories.set(security, history);
    }
    return history;
  }
}

/** By code unit, so that case counts and the host's locale does not. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
