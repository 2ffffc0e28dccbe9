import { z } from 'zod';
import { dayNumber, HOUR_MS, localDate, NEW_YORK } from '../../market/dates.js';
import type { StrikeRange } from '../../market/option-chain.js';
import { isIndex } from '../../market/option-contract.js';
import { ALL_TIME } from '../../market/ranges.js';
import { ChainRows, dayOf, type GivenValues, strikesToAsk, underlyingPrice } from '../chain-rows.js';
import type {
  ChainQuery,
  ChainReply,
  ChainRow,
  ChainSize,
  ChainSource,
  UnderlyingPrice,
} from '../chain-source.js';
import { pageCount } from '../estimates.js';
import type { ContractListing } from '../option-source.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf } from '../rows.js';
import type { Clock } from '../setup.js';
import type { AlpacaApi } from './api.js';
import { AlpacaOptions, toAlpacaUnderlying } from './options.js';
import { toAlpaca } from './spelling.js';

const SNAPSHOTS_A_PAGE = 1000;
const CONTRACTS_A_PAGE = 10_000;
/** A feed that was refused is not asked for again within a run, and an upgrade is still noticed the same day. */
const REFUSAL_MS = HOUR_MS;
const NOT_IN_PLAN =
  "Your Alpaca plan does not include option chains. Switch on options data in Alpaca's dashboard, or use Polygon or Yahoo.";

const snapshotPage = z.object({
  snapshots: z.record(z.string(), z.unknown()).nullable(),
  next_page_token: z.string().nullish(),
});
const latestTrade = z.object({ trade: z.unknown() });

function timeOf(stamp: unknown): number | undefined {
  return (
    (typeof stamp === 'string' && /(Z|[+-]\d\d:\d\d)$/.test(stamp) && Math.max(Date.parse(stamp), 0)) ||
    undefined
  );
}

function valuesIn(row: unknown): GivenValues {
  const { latestQuote, latestTrade, dailyBar, greeks, impliedVolatility } = fieldsOf(row);
  const [quote, trade, day] = [fieldsOf(latestQuote), fieldsOf(latestTrade), fieldsOf(dailyBar)];
  const { delta, gamma, theta, vega, rho } = fieldsOf(greeks);
  return {
    bid: quote.bp,
    ask: quote.ap,
    bidSize: quote.bs,
    askSize: quote.as,
    quoteTime: timeOf(quote.t),
    last: trade.p,
    lastTime: timeOf(trade.t),
    volume: day.v,
    volumeDate: dayOf(timeOf(day.t)),
    impliedVolatility,
    delta,
    gamma,
    theta,
    vega,
    rho,
  };
}

function withListing(row: ChainRow, listing: ContractListing | undefined): ChainRow {
  if (!listing) return row;
  const { multiplier, deliverable, style, openInterest = null, openInterestDate: date } = listing;
  return {
    ...row,
    terms: { multiplier, deliverable, style },
    openInterest,
    openInterestDate: date ? dayNumber(date) : null,
  };
}

/** Recent consolidated prices are refused as not published yet. */
function isRefusal(error: unknown): boolean {
  return error instanceof ProviderError && (error.kind === 'plan' || error.kind === 'unpublished');
}

interface Lacks {
  readonly notes: string[];
  isInterrupted: boolean;
}

/** The price and the open interest come from other routes. The chain is worth having without them. */
async function orNote<Value>(lacks: Lacks, what: string, asked: Promise<Value>): Promise<Value | undefined> {
  try {
    return await asked;
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    lacks.notes.push(`A chain from alpaca lacks ${what}. ${error.message}`);
    lacks.isInterrupted ||= error.kind === 'unavailable';
    return undefined;
  }
}

export class AlpacaChains implements ChainSource {
  readonly #options: AlpacaOptions;
  readonly #refusedAt = new Map<string, number>();

  constructor(
    private readonly api: AlpacaApi,
    private readonly now: Clock,
  ) {
    this.#options = new AlpacaOptions(api, now);
  }

  carries(ticker: string): boolean {
    return this.#options.carries(ticker);
  }

  requests({ contracts }: ChainSize): number {
    return 1 + pageCount(contracts, SNAPSHOTS_A_PAGE) + pageCount(contracts, CONTRACTS_A_PAGE);
  }

  async chain(query: ChainQuery, call: Call): Promise<ChainReply> {
    const { ticker, lastExpiry = ALL_TIME.to } = query;
    const lacks: Lacks = { notes: [], isInterrupted: false };
    const underlying = await orNote(lacks, "the underlying's price", this.#price(ticker, call));
    const expirations = { from: localDate(this.now(), NEW_YORK), to: lastExpiry };
    const asked = this.#options.contracts({ underlying: ticker, expirations, activeOnly: true }, call);
    const list = await orNote(lacks, 'open interest', asked);
    const listings = new Map(list?.contracts.map((each) => [each.symbol, each]));
    const strikes = list && strikesToAsk(query, underlying, [...listings.keys()]);
    const reply = await this.#fromBestFeed('opra', 'indicative', (feed) =>
      this.#snapshots(query, { feed, underlying, strikes }, call),
    ).catch((error: unknown) => {
      throw isRefusal(error) ? new ProviderError('alpaca', 'plan', NOT_IN_PLAN) : error;
    });
    return { ...reply, ...lacks, rows: reply.rows.map((row) => withListing(row, listings.get(row.symbol))) };
  }

  /** The feed is always named, since a reply does not say which it is from. */
  async #fromBestFeed<const Feed extends string, Reply>(
    paid: Feed,
    free: Feed,
    ask: (feed: Feed) => Promise<Reply>,
  ): Promise<Reply> {
    if (this.now() - (this.#refusedAt.get(paid) ?? 0) < REFUSAL_MS) return ask(free);
    return ask(paid).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      this.#refusedAt.set(paid, this.now());
      return ask(free);
    });
  }

  /** Alpaca has no prices of indices. */
  async #price(ticker: string, call: Call): Promise<UnderlyingPrice | undefined> {
    if (isIndex(ticker)) return undefined;
    const { trade } = await this.#fromBestFeed('sip', 'iex', (feed) =>
      this.api.page(latestTrade, call, ({ stocks }) =>
        stocks.stockLatestTradeSingleRaw({ symbol: toAlpaca(ticker), feed }),
      ),
    );
    return underlyingPrice(fieldsOf(trade).p, timeOf(fieldsOf(trade).t));
  }

  async #snapshots(
    query: ChainQuery,
    terms: { feed: 'opra' | 'indicative'; underlying?: UnderlyingPrice; strikes?: StrikeRange },
    call: Call,
  ): Promise<ChainReply> {
    const { ticker, lastExpiry } = query;
    const { feed, underlying, strikes } = terms;
    const request = {
      underlyingSymbol: toAlpacaUnderlying(ticker),
      feed,
      limit: SNAPSHOTS_A_PAGE,
      expirationDateLte: lastExpiry ? new Date(lastExpiry) : undefined,
      strikePriceGte: strikes?.least,
      strikePriceLte: strikes?.most,
    };
    const found = new ChainRows(query, call, this.now);
    const pages = this.api.pages(snapshotPage, found.call, ({ options }, pageToken) =>
      options.optionChainRaw({ ...request, pageToken }),
    );
    for await (const { snapshots } of pages)
      for (const [symbol, row] of Object.entries(snapshots ?? {}))
        found.add({ [symbol]: row }, symbol, valuesIn(row));
    const reply = found.reply({ feed, underlying });
    if (reply.hasOptions || !(lastExpiry ?? strikes)) return reply;
    // An empty reply may be a glitch, and only contracts outside the limits show that it is not.
    if (strikes) return this.#snapshots(query, { feed, underlying }, call);
    const { snapshots } = await this.api.page(snapshotPage, call, ({ options }) =>
      options.optionChainRaw({ underlyingSymbol: request.underlyingSymbol, feed, limit: 1 }),
    );
    return { ...reply, hasOptions: found.excludes(Object.keys(snapshots ?? {})[0]) };
  }
}
