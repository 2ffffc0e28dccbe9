import type { IsoDate } from '../market/dates.js';
import type { ChainFeed, ChainLimits, QuoteValues } from '../market/option-chain.js';
import type { ContractTerms, OptionContract } from '../market/option-contract.js';
import type { Call, UnreadableRow } from './provider.js';

export interface ChainQuery extends Pick<ChainLimits, 'moneyness'> {
  /** The underlying's. */
  readonly ticker: string;
  readonly lastExpiry?: IsoDate;
}

export interface ChainRow extends QuoteValues {
  readonly symbol: string;
  readonly contract: OptionContract;
  readonly terms: Partial<ContractTerms>;
}

export interface UnderlyingPrice {
  readonly price: number;
  /** Epoch milliseconds. */
  readonly time: number | null;
}

/** Every page of one underlying's chain. */
export interface ChainReply {
  readonly rows: readonly ChainRow[];
  readonly unreadable: readonly UnreadableRow[];
  /** Expiries that the source lists, and did not send when asked. */
  readonly missingExpiries: readonly IsoDate[];
  /** Whether the source has any options on the underlying, if only outside the limits. */
  readonly hasOptions: boolean;
  /** Whether it lacks something that the source may well send if it is asked again. */
  readonly isInterrupted: boolean;
  readonly feed: ChainFeed;
  /** Set where the source says that the market is not open. */
  readonly isClosed?: boolean;
  /** Without it, no limit on moneyness has been applied. */
  readonly underlying: UnderlyingPrice | undefined;
  /** The path and query of the first page. */
  readonly request: string;
  /** When that was asked for, and when the last page arrived, in epoch milliseconds. */
  readonly askedAt: number;
  readonly capturedAt: number;
  /** What else it lacks, and why, as sentences. */
  readonly notes: readonly string[];
}

/** About how large a chain is. */
export interface ChainSize {
  readonly contracts: number;
  readonly expiries: number;
}

/** A provider's option chains, as they stand now. */
export interface ChainSource {
  /** Whether it could have options on this ticker, judged by its spelling. */
  carries(ticker: string): boolean;
  /** About how many HTTP requests `chain` makes. */
  requests(size: ChainSize, limits: ChainLimits): number;
  chain(query: ChainQuery, call: Call): Promise<ChainReply>;
}
