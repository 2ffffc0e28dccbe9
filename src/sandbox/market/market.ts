import type { IsoDate } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, day, includes } from '../../market/ranges.js';
import { adjuster, type ValuedSpinOff, valuedSpinOffs } from './adjust.js';
import type { Bar } from './bar.js';
import { type BarPatch, History } from './history.js';
import { type MinuteBar, splitIntoMinutes } from './minutes.js';
import { type Chain, chainAt } from './option-chain.js';
import { Options } from './options.js';
import { subkey } from './random.js';
import { type Ending, isOtc, type Listing, type Security } from './security.js';
import { compareText } from './text.js';
import type { Quote, Trade } from './tick.js';
import { Ticks } from './ticks.js';
import { createIndex, createUniverse } from './universe.js';
import { US } from './venue.js';

/** A stock dividend counts as a split, and a capital gain as a dividend. */
export interface Action {
  readonly kind: 'split' | 'dividend';
  readonly exDate: IsoDate;
  /** New shares for each old one, or cash a share in the currency of the price. */
  readonly value: number;
  readonly currency: string | null;
}

export interface ValuedEnding extends Ending {
  readonly lastSession: IsoDate;
  /** For each share, with the acquirer's at their close on the effective date. */
  readonly proceeds: number;
  /** From the last close to `proceeds`: -1 is a total loss. */
  readonly delistingReturn: number;
}

export interface MarketOptions {
  seed?: number;
  /** Generated tickers beyond the named ones, up to 20,000. Default: 50. */
  extraSymbols?: number;
  /** A stock's trades, and its quotes, in each minute that has a bar: 4 to 10,000. Default: 8. */
  ticksPerMinute?: number;
}

/** A takeover's target last closes at this part of what its holders get. */
const PRICE_TO_PROCEEDS = 0.997;

/**
 * The truth behind all three providers. It knows no clock, so it answers for the future too.
 * A ticker, in Barkeep's spelling, stands for whichever security had it on the day.
 */
export class Market {
  readonly securities: readonly Security[];
  /** OTC ones included, in order of ticker, then date. */
  readonly usListings: readonly Listing[];
  /** The same, in no meaningful order. */
  readonly shuffledUsListings: readonly Listing[];
  readonly ticks: Ticks;
  readonly options: Options;
  readonly #key: number;
  readonly #listings = new Map<string, Listing[]>();
  readonly #histories = new Map<Security, History>();

  constructor({ seed = 1, extraSymbols = 50, ticksPerMinute = 8 }: MarketOptions = {}) {
    this.ticks = new Ticks(this, ticksPerMinute);
    this.options = new Options(this, createIndex(seed));
    this.#key = subkey(0, `market ${seed}`);
    const drawn = createUniverse(seed, extraSymbols);
    this.securities = drawn.map((security) => this.#pricedAtOffer(security, drawn));
    const listings = this.securities
      .flatMap((security) => security.spans.map(({ ticker, from, to }) => ({ ticker, from, to, security })))
      .sort((a, b) => compareText(a.ticker, b.ticker) || compareText(a.from, b.from));
    for (const each of listings) this.#listings.set(each.ticker, [...this.listings(each.ticker), each]);
    this.usListings = listings.filter(({ security }) => security.venue === US);
    this.shuffledUsListings = this.usListings.toSorted((a, b) => a.security.key - b.security.key);
  }

  /** The US tickers that are listed on an exchange on a date, sorted. */
  tickers(date: IsoDate): string[] {
    return this.usListings
      .filter((listing) => includes([listing], date) && !isOtc(listing.security, date))
      .map(({ ticker }) => ticker);
  }

  /** Daily bars as traded. */
  bars(ticker: string, range: DateRange): Bar[] {
    return this.listings(ticker, range).flatMap((listing) => this.history(listing.security).bars(listing));
  }

  /**
   * The daily bars of the ticker's last holder up to `asOf`, under whichever ticker they traded, adjusted for
   * the events up to then. `split` allows for spin-offs too. Not rounded.
   */
  adjustedBars(ticker: string, range: DateRange, adjust: 'split' | 'all', asOf: IsoDate = range.to): Bar[] {
    const security = this.listings(ticker, { from: ALL_TIME.from, to: asOf }).at(-1)?.security;
    if (!security) return [];
    const wanted = { splits: true, spinOffs: true, dividends: adjust === 'all' };
    return this.history(security)
      .bars(range)
      .map(adjuster(this, security, { from: range.from, to: asOf }, wanted));
  }

  close(ticker: string, date: IsoDate): number {
    const [bar] = this.bars(ticker, day(date));
    if (!bar) throw new RangeError(`${ticker} has no bar on ${date}`);
    return bar.close;
  }

  minuteBars(ticker: string, session: IsoDate): MinuteBar[] {
    const security = this.holder(ticker, session);
    const [daily] = this.bars(ticker, day(session));
    return security && daily ? splitIntoMinutes(security, daily) : [];
  }

  /** Those that stand after every correction and cancellation, extended hours included. */
  trades(ticker: string, session: IsoDate): Trade[] {
    const security = this.holder(ticker, session);
    return security?.venue === US ? this.ticks.trades({ security, session }) : [];
  }

  quotes(ticker: string, session: IsoDate): readonly Quote[] {
    const security = this.holder(ticker, session);
    return security?.venue === US ? this.ticks.quotes({ security, session }) : [];
  }

  /** The ticker's options at an instant, if it has any. The index is `SPX`. */
  chain(ticker: string, now: number): Chain | undefined {
    return chainAt(this.options, ticker, now);
  }

  /** In order of ex-date. */
  actions(ticker: string, range: DateRange = ALL_TIME): Action[] {
    return this.listings(ticker, range)
      .flatMap(({ security, ...held }): Action[] => [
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

  spinOffs(ticker: string, range: DateRange = ALL_TIME): ValuedSpinOff[] {
    return this.listings(ticker, range).flatMap((listing) =>
      valuedSpinOffs(this, listing.security).filter(({ exDate }) => includes([listing], exDate)),
    );
  }

  /** What the holders of the ticker's last security got, where the market says. */
  ending(ticker: string): ValuedEnding | undefined {
    const security = this.listings(ticker).at(-1)?.security;
    if (!security?.ending) return undefined;
    const { ending, life } = security;
    const proceeds =
      ending.cash + (ending.acquirer ? ending.shares * this.close(ending.acquirer, ending.date) : 0);
    const delistingReturn = proceeds / this.close(ticker, life.to) - 1;
    return { ...ending, lastSession: life.to, proceeds, delistingReturn };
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
      history = new History(security, this.#key, (date) =>
        this.close(`${security.paysIn}${security.currency}=X`, date),
      );
      this.#histories.set(security, history);
    }
    return history;
  }

  /** An acquirer's price depends on the seed, so its target's cannot be written in the cast. */
  #pricedAtOffer(security: Security, all: readonly Security[]): Security {
    const { ending, life } = security;
    if (!ending || ending.kind === 'worthless') return security;
    const acquirer = all.find(({ id }) => id === ending.acquirer);
    const [bar] = acquirer ? this.history(acquirer).bars(day(life.to)) : [];
    const proceeds = ending.cash + ending.shares * (bar?.close ?? 0);
    return { ...security, anchor: { date: life.to, price: proceeds * PRICE_TO_PROCEEDS } };
  }
}
