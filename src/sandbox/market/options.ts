import { addDays, daysBetween, earlier, type IsoDate, isIsoDate, later } from '../../market/dates.js';
import { ALL_TIME, clip, type DateRange, day, includes } from '../../market/ranges.js';
import type { Bar } from './bar.js';
import type { Market } from './market.js';
import { joinMinutes, type MinuteBar, splitIntoMinutes } from './minutes.js';
import { round, sum } from './numbers.js';
import { type Contract, standardRoot, type Underlying } from './option-contract.js';
import { valuation } from './option-pricing.js';
import { FIRST_SESSION, fridayFrom, LONGEST_DAYS, listingDay, seriesOf } from './option-series.js';
import { subkey, uniform } from './random.js';
import { Recent } from './recent.js';
import { isOtc, type Listing, type Security } from './security.js';
import { compareText } from './text.js';
import { ERA, US } from './venue.js';

const SYMBOL = /^O:([A-Z]+)\d*(\d\d)(\d\d)(\d\d)[CP]\d{8}$/;
const BUSIEST_MINUTES = 16;

/** The contracts on the US stocks and on one index, and their trading. Like the market, it knows no clock. */
export class Options {
  readonly #market: Market;
  readonly #index: Underlying;
  readonly #series = new Recent<Contract[]>(4000);
  readonly #minutes = new Recent<MinuteBar[]>(400);

  constructor(market: Market, index: Security) {
    this.#market = market;
    this.#index = { ticker: index.id, ...index.life, security: index, isIndex: true };
  }

  /** The tickers that have options on a date, sorted. */
  tickers(date: IsoDate): string[] {
    return [...this.#market.tickers(date), this.#index.ticker]
      .filter((ticker) => this.underlying(ticker, date))
      .sort();
  }

  underlying(ticker: string, date: IsoDate): Underlying | undefined {
    return this.#underlyings(ticker).find((each) => includes([each], date));
  }

  /** Those with an expiration in the range that had been listed by a date, expired or not, in order of symbol. */
  contracts(ticker: string, expirations: DateRange, listedBy: IsoDate = ERA.to): Contract[] {
    const found: Contract[] = [];
    for (const underlying of this.#underlyings(ticker)) {
      const from = [expirations.from, underlying.from, FIRST_SESSION].reduce(later);
      const to = [expirations.to, addDays(earlier(underlying.to, listedBy), LONGEST_DAYS), ERA.to].reduce(
        earlier,
      );
      for (let friday = fridayFrom(from); friday <= fridayFrom(to); friday = addDays(friday, 7)) {
        if (listingDay(friday) > listedBy) continue;
        const name = `${underlying.ticker} ${underlying.from} ${friday}`;
        found.push(...this.#series.get(name, () => seriesOf(this.#market, underlying, friday)));
      }
    }
    return found
      .filter(({ expiration, life }) => life.from <= listedBy && includes([expirations], expiration))
      .sort((a, b) => compareText(a.symbol, b.symbol));
  }

  /** Those that can be traded on a date. */
  listed(ticker: string, date: IsoDate): Contract[] {
    return this.contracts(ticker, { from: date, to: ERA.to }, date).filter(({ life }) => life.to >= date);
  }

  contract(symbol: string): Contract | undefined {
    const [, root = '', year, month, dayOfMonth] = SYMBOL.exec(symbol) ?? [];
    const expiration = `20${year}-${month}-${dayOfMonth}`;
    if (!isIsoDate(expiration)) return undefined;
    const tickers = [root, root.replace(/W$/, ''), root.replace(/.$/, '.$&')];
    return tickers
      .flatMap((ticker) => this.contracts(ticker, day(expiration)))
      .find((contract) => contract.symbol === symbol);
  }

  /** The sessions on which it trades, which for most contracts are few. */
  sessions(contract: Contract, range: DateRange = ALL_TIME): IsoDate[] {
    const [lived] = clip([contract.life], range);
    const { first, last } = lived ? US.span(lived) : { first: 0, last: -1 };
    return US.sessions.slice(first, last + 1).filter((session, nth) => {
      const nearness = daysBetween(session, contract.expiration) <= 14 ? 0.95 : 0.6;
      const isPaused = includes(contract.underlying.security.pauses, session);
      return !isPaused && uniform(contract.key, first + nth) < nearness * contract.popularity;
    });
  }

  bars(contract: Contract, range: DateRange = ALL_TIME): Bar[] {
    return this.sessions(contract, range).flatMap(
      (date) => joinMinutes(this.minuteBars(contract, date)) ?? [],
    );
  }

  minuteBars(contract: Contract, session: IsoDate): MinuteBar[] {
    if (this.sessions(contract, day(session)).length === 0) return [];
    const key = subkey(contract.key, session);
    const minutes = this.minutesOf(contract.underlying, session);
    const count = Math.ceil(BUSIEST_MINUTES * contract.popularity * (1 - uniform(key, -1)));
    const stride = Math.floor(minutes.length / count);
    const worthAt = this.worthOf(contract, session);
    return Array.from({ length: count }, (_, nth) => nth).flatMap((nth) => {
      const stock = minutes[nth * stride + Math.floor(stride * uniform(key, 2 * nth))];
      if (!stock) return [];
      const priceAt = (spot: number): number =>
        Math.max(0.01, round(valuation(contract, worthAt(spot), stock.time).value, 2));
      const trades = 1 + Math.floor(4 * uniform(key, 2 * nth + 1));
      const open = priceAt(stock.open);
      const close = trades > 1 ? priceAt(stock.close) : open;
      const [low, high] = [Math.min(open, close), Math.max(open, close)];
      const [volume, vwap] = [trades * (1 + ((key + nth) % 9)), round((open + close) / 2, 4)];
      return [{ date: session, time: stock.time, open, high, low, close, volume, vwap, trades }];
    });
  }

  /** At the close of a session. */
  openInterest(contract: Contract, session: IsoDate): number {
    const traded = this.sessions(contract, { from: contract.life.from, to: session });
    return sum(traded.map((date) => 1 + (subkey(contract.key, date) % 40)));
  }

  /** From the underlying's price to the price that the strike is set against. Other shares count at their open. */
  worthOf({ shares, extras, multiplier }: Contract, session: IsoDate): (spot: number) => number {
    const others = sum(
      extras.map((extra) => extra.shares * (this.#market.bars(extra.ticker, day(session))[0]?.open ?? 0)),
    );
    return (spot) => (shares * spot + others) / multiplier;
  }

  minutesOf({ security }: Underlying, session: IsoDate): MinuteBar[] {
    return this.#minutes.get(`${security.id} ${session}`, () =>
      this.#market
        .history(security)
        .bars(day(session))
        .flatMap((daily) => splitIntoMinutes(security, daily)),
    );
  }

  #underlyings(ticker: string): Underlying[] {
    if (ticker === this.#index.ticker) return [this.#index];
    return this.#market
      .listings(ticker)
      .filter(hasOptions)
      .map((listing) => ({ ...listing, isIndex: false }));
  }
}

function hasOptions({ security, ticker, from }: Listing): boolean {
  const isLiquid = !security.thin && security.anchor.price >= 3;
  return security.venue === US && !isOtc(security, from) && isLiquid && /^[A-Z]+$/.test(standardRoot(ticker));
}
