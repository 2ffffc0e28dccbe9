import { z } from 'zod';
import { type IsoDate, utcDate } from '../../market/dates.js';
import { type ContractTerms, isStandardRoot, parseContract } from '../../market/option-contract.js';
import { ChainRows, dayOf, type GivenValues, underlyingPrice } from '../chain-rows.js';
import type { ChainQuery, ChainReply, ChainSize, ChainSource } from '../chain-source.js';
import type { Call } from '../provider.js';
import { fieldsOf, rows, textOf } from '../rows.js';
import type { Clock } from '../setup.js';
import { pathOf, requireSameSymbol, timeOf } from './api.js';
import type { Endpoint, YahooSession } from './session.js';
import { toYahoo } from './spelling.js';

/** Where Yahoo's search for a volatility finds none, it ends at 0.00001. */
const NO_VOLATILITY = 0.0001;

/** Midnight UTC of the day, in epoch seconds. */
const expiry = z.number().refine((seconds) => timeOf(seconds) !== undefined, 'not a date');

const page = z.object({
  underlyingSymbol: z.string(),
  expirationDates: z.array(expiry),
  quote: z.unknown().optional().transform(fieldsOf),
  options: z.array(z.object({ expirationDate: expiry, calls: rows.default([]), puts: rows.default([]) })),
});

type Page = z.output<typeof page>;

/** An unknown symbol has no result. */
const OPTIONS: Endpoint<{ result: Page[] }> = {
  path: '/v7/finance/options/',
  body: z
    .object({ optionChain: z.object({ result: z.array(page) }) })
    .transform(({ optionChain }) => optionChain),
  blank: { optionChain: { result: [{}] } },
};

function contractsIn(reply: Page | undefined, seconds: number): unknown[] {
  const { calls = [], puts = [] } =
    reply?.options.find(({ expirationDate }) => expirationDate === seconds) ?? {};
  return [...calls, ...puts];
}

function isClosed(reply: Page | undefined): boolean {
  return (reply?.quote.marketState ?? 'REGULAR') !== 'REGULAR';
}

/**
 * Overnight, Yahoo sets bids, asks and open interest to zero, and works out volatilities from those zeros.
 * Its volume is that of the last day on which the contract traded.
 */
function valuesIn(row: unknown, isOpen: boolean, hasInterest: boolean): GivenValues {
  const { bid, ask, lastPrice, lastTradeDate, volume, openInterest, impliedVolatility } = fieldsOf(row);
  const isQuoted = Boolean(bid || ask);
  const isPlaceholder = typeof impliedVolatility === 'number' && impliedVolatility < NO_VOLATILITY;
  return {
    bid: bid === 0 && !isOpen ? null : bid,
    ask,
    last: lastPrice,
    lastTime: timeOf(lastTradeDate),
    volume,
    volumeDate: dayOf(timeOf(lastTradeDate)),
    openInterest: openInterest === 0 && !(isQuoted && hasInterest) ? null : openInterest,
    impliedVolatility: isQuoted && !isPlaceholder ? impliedVolatility : null,
  };
}

/** Yahoo calls adjusted contracts regular too. */
function termsIn(row: unknown): Partial<ContractTerms> {
  const { contractSymbol, contractSize } = fieldsOf(row);
  const root = parseContract(textOf(contractSymbol) ?? '')?.root;
  return contractSize === 'REGULAR' && root && isStandardRoot(root) ? { multiplier: 100 } : {};
}

export class YahooChains implements ChainSource {
  constructor(
    private readonly session: YahooSession,
    private readonly now: Clock,
  ) {}

  carries(ticker: string): boolean {
    return toYahoo(ticker) !== undefined;
  }

  requests({ expiries }: ChainSize): number {
    return Math.max(expiries, 1);
  }

  /** The first reply has the nearest expiry and lists the others, which take a request each. */
  async chain(query: ChainQuery, call: Call): Promise<ChainReply> {
    const { ticker, lastExpiry } = query;
    const found = new ChainRows(query, call, this.now);
    const first = await this.#page(ticker, undefined, found.call);
    const missingExpiries: IsoDate[] = [];
    const expiries = first?.expirationDates ?? [];
    const wanted = expiries.filter((seconds) => !lastExpiry || utcDate(seconds * 1000) <= lastExpiry);
    for (const seconds of wanted) {
      const reply =
        contractsIn(first, seconds).length > 0 ? first : await this.#page(ticker, seconds, found.call);
      const listed = contractsIn(reply, seconds);
      if (listed.length === 0) missingExpiries.push(utcDate(seconds * 1000));
      const hasInterest = listed.some((row) => fieldsOf(row).openInterest);
      for (const row of listed)
        found.add(
          row,
          fieldsOf(row).contractSymbol,
          valuesIn(row, !isClosed(reply), hasInterest),
          termsIn(row),
        );
    }
    const underlying = underlyingPrice(
      first?.quote.regularMarketPrice,
      timeOf(first?.quote.regularMarketTime),
    );
    const chain = found.reply({ feed: 'delayed', underlying, missingExpiries, isClosed: isClosed(first) });
    const hasOptions = chain.hasOptions || (wanted.length === 0 && expiries.length > 0);
    return { ...chain, hasOptions, isInterrupted: missingExpiries.length > 0 };
  }

  async #page(ticker: string, seconds: number | undefined, call: Call): Promise<Page | undefined> {
    const path = pathOf(ticker);
    const query = seconds === undefined ? {} : { date: new Date(seconds * 1000) };
    const { result } = await this.session.readWithCrumb(OPTIONS, call, (fetch) =>
      this.session.sdk.options(path, query, { validateResult: false, fetch }),
    );
    const [reply] = result;
    if (reply) requireSameSymbol(ticker, reply.underlyingSymbol, 'options');
    return reply;
  }
}
