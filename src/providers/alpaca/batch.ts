import { ProviderError } from '../provider-error.js';
import { URL_TOO_LONG } from './api.js';
import { fromAlpaca, toAlpaca } from './spelling.js';

export const TICKERS_A_QUERY = 200;

/** Tickers that go into one query. Alpaca fails them all for one bad symbol, or for too long a URL. */
export class Batch {
  /** Tickers that Alpaca turned down, with its reason. */
  readonly refused = new Map<string, string>();
  readonly #tickers: ReadonlyMap<string, string>;

  constructor(tickers: readonly string[]) {
    this.#tickers = new Map(tickers.map((ticker) => [toAlpaca(ticker), ticker]));
  }

  tickerOf(symbol: string): string {
    return this.#tickers.get(symbol) ?? fromAlpaca(symbol);
  }

  /** Hands `query` lists of symbols until each has been answered or refused. */
  ask(query: (symbols: string) => Promise<void>): Promise<void> {
    const symbols = [...this.#tickers.keys()].filter((symbol) => !this.refused.has(this.tickerOf(symbol)));
    return this.#ask(symbols, query);
  }

  async #ask(symbols: readonly string[], query: (symbols: string) => Promise<void>): Promise<void> {
    if (symbols.length === 0) return;
    try {
      await query(symbols.join(','));
    } catch (error) {
      if (!(error instanceof ProviderError && error.kind === 'symbol')) throw error;
      const invalid = /invalid symbol: (\S+?)\.?(?:\s|$)/.exec(error.message)?.[1];
      if (!invalid && !error.message.includes(URL_TOO_LONG)) throw error;
      const culprit = symbols.length === 1 ? symbols[0] : symbols.find((symbol) => symbol === invalid);
      if (culprit) {
        this.refused.set(this.tickerOf(culprit), error.message);
        return this.#ask(symbols.toSpliced(symbols.indexOf(culprit), 1), query);
      }
      const half = Math.ceil(symbols.length / 2);
      await this.#ask(symbols.slice(0, half), query);
      await this.#ask(symbols.slice(half), query);
    }
  }
}
