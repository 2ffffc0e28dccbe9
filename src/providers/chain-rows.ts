// What every provider's chain goes through on its way in.

import { dayNumber, localDate, NEW_YORK } from '../market/dates.js';
import {
  QUOTE_FIELDS,
  type QuoteField,
  type QuoteValues,
  type StrikeRange,
  strikesAround,
} from '../market/option-chain.js';
import {
  type ContractTerms,
  canonicalContract,
  isStandardRoot,
  parseContract,
} from '../market/option-contract.js';
import type { ChainQuery, ChainReply, ChainRow, UnderlyingPrice } from './chain-source.js';
import { amountOf } from './option-source.js';
import type { Call, UnreadableRow } from './provider.js';
import { textOf } from './rows.js';
import type { Clock } from './setup.js';

const GREEKS: readonly QuoteField[] = ['delta', 'gamma', 'theta', 'vega', 'rho'];

/** As the source sent them, but with times in epoch milliseconds and dates in days. */
export type GivenValues = Readonly<Partial<Record<QuoteField, unknown>>>;

/** The day in New York of a time, in days since 1970. */
export function dayOf(time: number | undefined): number | undefined {
  return time === undefined ? undefined : dayNumber(localDate(time, NEW_YORK));
}

export function underlyingPrice(price: unknown, time: number | undefined): UnderlyingPrice | undefined {
  const amount = amountOf(price);
  return amount === null ? undefined : { price: amount, time: time ?? null };
}

/**
 * The strikes to ask a source for. An adjusted contract's strike bears no known relation to the underlying's price,
 * so an underlying that has one is asked for them all.
 */
export function strikesToAsk(
  { moneyness }: ChainQuery,
  underlying: UnderlyingPrice | undefined,
  contracts: readonly unknown[],
): StrikeRange | undefined {
  const isAdjusted = (symbol: unknown): boolean =>
    !isStandardRoot(parseContract(textOf(symbol) ?? '')?.root ?? '');
  return underlying && moneyness && !contracts.some(isAdjusted)
    ? strikesAround(underlying.price, moneyness)
    : undefined;
}

function flawIn(given: GivenValues): string | undefined {
  for (const field of QUOTE_FIELDS) {
    const value = given[field] ?? 0;
    if (typeof value !== 'number' || !Number.isFinite(value)) return `${field} is not a number`;
    if (value < 0 && !GREEKS.includes(field)) return `${field} is negative`;
  }
  return undefined;
}

/** Sources write zero for what they lack. A bid of zero beside an ask is a fact: nobody bids. */
function withoutPlaceholders(given: GivenValues): QuoteValues {
  const values = Object.fromEntries(
    QUOTE_FIELDS.map((field) => [field, given[field] ?? null]),
  ) as QuoteValues;
  const forget = (...fields: readonly QuoteField[]): void => {
    for (const field of fields) values[field] = null;
  };
  if (!values.ask) forget('ask', 'askSize');
  if (!values.ask && !values.bid) forget('bid', 'bidSize', 'quoteTime');
  if (!values.last) forget('last', 'lastTime');
  if (values.volume === null || (values.volume === 0 && values.volumeDate === null))
    forget('volume', 'volumeDate');
  if (values.openInterest === null) forget('openInterestDate');
  if (!values.impliedVolatility) forget('impliedVolatility');
  if (GREEKS.every((greek) => !values[greek])) forget(...GREEKS);
  return values;
}

/** Gathers one chain, page by page. */
export class ChainRows {
  /** For the chain's own pages, whose first request it notes. */
  readonly call: Call;
  readonly #rows = new Map<string, ChainRow>();
  readonly #unreadable: UnreadableRow[] = [];
  #first: { request: string; askedAt: number } | undefined;

  constructor(
    private readonly query: ChainQuery,
    call: Call,
    private readonly now: Clock,
  ) {
    const onRequest = (request: string): void => {
      // Yahoo's may be preceded by a handshake.
      if (request.includes('/options/')) this.#first ??= { request, askedAt: now() };
      call.onRequest?.(request);
    };
    this.call = { ...call, onRequest };
  }

  /** Of a contract that comes twice, the later row stays. */
  add(row: unknown, symbolGiven: unknown, given: GivenValues, terms: Partial<ContractTerms> = {}): void {
    const symbol = canonicalContract(textOf(symbolGiven) ?? '');
    const contract = symbol && parseContract(symbol);
    const flaw = flawIn(given);
    if (symbol && contract && !flaw)
      this.#rows.set(symbol, { symbol, contract, terms, ...withoutPlaceholders(given) });
    else
      this.#unreadable.push({ ticker: symbol ?? null, reason: flaw ?? 'no readable contract symbol', row });
  }

  /** Whether a contract lies outside the limits. */
  excludes(symbol: unknown, underlying?: UnderlyingPrice): boolean {
    const contract = parseContract(textOf(symbol) ?? '');
    if (!contract) return false;
    const { lastExpiry = contract.expiration } = this.query;
    const { least = 0, most = contract.strike } = strikesToAsk(this.query, underlying, [symbol]) ?? {};
    return contract.expiration > lastExpiry || contract.strike < least || contract.strike > most;
  }

  /** Call it as soon as the last page is in. It applies the limits, which not every source can. */
  reply(rest: Pick<ChainReply, 'feed' | 'underlying'> & Partial<ChainReply>): ChainReply {
    const rows = [...this.#rows.values()].filter(({ symbol }) => !this.excludes(symbol, rest.underlying));
    const capturedAt = this.now();
    const first = this.#first ?? { request: '', askedAt: capturedAt };
    return {
      rows,
      unreadable: this.#unreadable,
      missingExpiries: [],
      isInterrupted: false,
      hasOptions: this.#rows.size + this.#unreadable.length > 0,
      notes: [],
      ...first,
      capturedAt,
      ...rest,
    };
  }
}
