import type { ChainLimits, StrikeRange } from '../../market/option-chain.js';
import { type ContractTerms, isIndex, isStandardRoot, rootOf } from '../../market/option-contract.js';
import { calendarOf } from '../../market/ticker.js';
import { ChainRows, dayOf, type GivenValues, strikesToAsk, underlyingPrice } from '../chain-rows.js';
import type { ChainQuery, ChainReply, ChainSize, ChainSource, UnderlyingPrice } from '../chain-source.js';
import { pageCount } from '../estimates.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, rows } from '../rows.js';
import type { Clock } from '../setup.js';
import { type Ask, listPage, type PolygonApi } from './api.js';
import { readContract, toPolygonUnderlying } from './options.js';

const CONTRACTS_A_PAGE = 250;
const NOT_IN_PLAN =
  "Your Polygon plan does not include option chains. They come with its Options Starter plan, with Alpaca's free one, and from Yahoo.";

const chainPage = listPage.extend({ results: rows.nullish() });

function askChain({ ticker, lastExpiry }: ChainQuery, limit: number, strikes?: StrikeRange): Ask {
  const params = {
    'expiration_date.lte': lastExpiry,
    'strike_price.gte': strikes?.least,
    'strike_price.lte': strikes?.most,
    limit,
  };
  // The options come after 14 positional filters.
  const filters = Array(14).fill(undefined);
  return (sdk) =>
    Reflect.apply(sdk.getOptionsChain, sdk, [toPolygonUnderlying(ticker), ...filters, { params }]);
}

/** Nanoseconds to milliseconds. As a double they are off by up to 128, which must not cost a millisecond. */
function timeOf(stamp: unknown): number | undefined {
  return typeof stamp === 'number' && stamp > 0 && stamp < 1e19
    ? Math.floor(Math.round(stamp / 1e3) / 1e3)
    : undefined;
}

function valuesIn(row: unknown): GivenValues {
  const { last_quote, last_trade, day: lastDay, greeks, open_interest, implied_volatility } = fieldsOf(row);
  const [quote, trade, day] = [fieldsOf(last_quote), fieldsOf(last_trade), fieldsOf(lastDay)];
  const { delta, gamma, theta, vega } = fieldsOf(greeks);
  return {
    bid: quote.bid,
    ask: quote.ask,
    bidSize: quote.bid_size,
    askSize: quote.ask_size,
    quoteTime: timeOf(quote.last_updated),
    // A plan without trades still has the close of the last day on which the contract traded.
    last: trade.price ?? day.close,
    lastTime: timeOf(trade.sip_timestamp),
    volume: day.volume,
    volumeDate: dayOf(timeOf(day.last_updated)),
    openInterest: open_interest,
    impliedVolatility: implied_volatility,
    delta,
    gamma,
    theta,
    vega,
  };
}

function detailsIn(row: unknown): Readonly<Record<string, unknown>> {
  return fieldsOf(fieldsOf(row).details);
}

function termsIn(details: object, underlying: string): Partial<ContractTerms> {
  const listed = readContract({ ...details, underlying_ticker: underlying });
  if (!listed) return {};
  // A snapshot does not say what else an adjusted contract delivers.
  const deliverable = isStandardRoot(rootOf(listed.symbol)) ? listed.deliverable : null;
  return { multiplier: listed.multiplier, style: listed.style, deliverable };
}

/** It is left out for a key without a plan for stocks, or for indices. */
function priceIn(row: unknown): UnderlyingPrice | undefined {
  const { price, value, last_updated } = fieldsOf(fieldsOf(row).underlying_asset);
  return underlyingPrice(price ?? value, timeOf(last_updated));
}

export class PolygonChains implements ChainSource {
  constructor(
    private readonly api: PolygonApi,
    private readonly now: Clock,
  ) {}

  carries(ticker: string): boolean {
    return isIndex(ticker) || calendarOf(ticker) === 'XNYS';
  }

  requests({ contracts }: ChainSize, { moneyness }: ChainLimits): number {
    return pageCount(contracts, CONTRACTS_A_PAGE) + (moneyness ? 1 : 0);
  }

  chain(query: ChainQuery, call: Call): Promise<ChainReply> {
    return this.#read(query, call).catch((error: unknown) => {
      throw error instanceof ProviderError && error.kind === 'plan'
        ? new ProviderError('polygon', 'plan', NOT_IN_PLAN)
        : error;
    });
  }

  async #read(query: ChainQuery, call: Call): Promise<ChainReply> {
    // One contract tells the price. They come in the order of their symbols, which puts XYZ1 and XYZ2 before XYZ.
    const sample = query.moneyness ? await this.api.page(chainPage, call, askChain(query, 1)) : undefined;
    const [first] = sample?.results ?? [];
    const price = priceIn(first);
    return this.#snapshots(query, price, strikesToAsk(query, price, [detailsIn(first).ticker]), call);
  }

  async #snapshots(
    query: ChainQuery,
    price: UnderlyingPrice | undefined,
    strikes: StrikeRange | undefined,
    call: Call,
  ): Promise<ChainReply> {
    const { ticker } = query;
    let underlying = price;
    const found = new ChainRows(query, call, this.now);
    // Only a quote says how fresh it is, and the plans without quotes are delayed.
    let isRealTime = false;
    for await (const page of this.api.pages(
      chainPage,
      found.call,
      askChain(query, CONTRACTS_A_PAGE, strikes),
    )) {
      for (const row of page.results ?? []) {
        const details = detailsIn(row);
        found.add(row, details.ticker, valuesIn(row), termsIn(details, ticker));
        underlying ??= priceIn(row);
        isRealTime ||= fieldsOf(fieldsOf(row).last_quote).timeframe === 'REAL-TIME';
      }
    }
    const reply = found.reply({ feed: isRealTime ? 'opra' : 'delayed', underlying });
    if (reply.hasOptions || !(query.lastExpiry ?? strikes)) return reply;
    // An empty reply may be a glitch, and only contracts outside the limits show that it is not.
    if (strikes) return this.#snapshots(query, price, undefined, call);
    const { results } = await this.api.page(chainPage, call, askChain({ ticker }, 1));
    return { ...reply, hasOptions: found.excludes(detailsIn(results?.[0]).ticker) };
  }
}
