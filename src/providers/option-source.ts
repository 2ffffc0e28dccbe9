import type { IsoDate } from '../market/dates.js';
import {
  canonicalContract,
  type Deliverable,
  isStandardRoot,
  type ListedContract,
  rootOf,
  underlyingTicker,
} from '../market/option-contract.js';
import type { DateRange } from '../market/ranges.js';
import type { Timeframe } from '../market/timeframe.js';
import type { DayFiles } from './day-files.js';
import type { BarQuery, BarReply, Call, UnreadableRow } from './provider.js';
import { textOf } from './rows.js';

export interface ContractQuery {
  /** A ticker in Barkeep's spelling. An index is as ^SPX. */
  readonly underlying: string;
  readonly expirations: DateRange;
  /** Leaves out those that have expired, which saves a request. */
  readonly activeOnly?: boolean;
  /** The past day up to which contracts are wanted. The ticker was the underlying's then. */
  readonly asOf?: IsoDate;
}

export interface ContractListing extends ListedContract {
  /** Only Alpaca lists it. */
  readonly openInterest?: number | null;
  readonly openInterestDate?: IsoDate | null;
}

/** Every page of the answer. */
export interface ContractList {
  readonly contracts: readonly ContractListing[];
  readonly unreadable: readonly UnreadableRow[];
}

/** A provider's option contracts and their bars. Fails as a `Provider` does. */
export interface OptionSource {
  /** The most contracts that `bars` takes at once. */
  readonly contractsPerQuery: number;
  readonly contractsPerPage: number;
  readonly files?: DayFiles;

  /** The first day within reach, and a sentence on why and what to do about it. */
  reach(today: IsoDate): { from: IsoDate; why: string };
  /** About how many HTTP requests one call of `bars` makes. */
  barRequests(timeframe: Timeframe, contracts: number, sessions: number): number;
  /** Whether the provider could have options on this underlying, judged by its spelling. */
  carries(underlying: string): boolean;
  contracts(query: ContractQuery, call: Call): Promise<ContractList>;
  /** Undefined only where the provider states that it has no such contract. */
  contract(symbol: string, call: Call): Promise<ContractListing | undefined>;
  /** Its `tickers` are contracts' symbols. */
  bars(query: OptionBarQuery, call: Call): Promise<BarReply>;
}

export type OptionBarQuery = Pick<BarQuery, 'tickers' | 'range' | 'timeframe'>;

/** A guess at an average contract's bars in a session, as most contracts do not trade on most days. */
export const BARS_A_CONTRACT_SESSION: Record<Timeframe, number> = { '1d': 0.25, '1m': 2 };

/** A number above zero, which Alpaca sends as text. */
export function amountOf(value: unknown): number | null {
  const amount = typeof value === 'string' ? Number(value) : value;
  return typeof amount === 'number' && amount > 0 && Number.isFinite(amount) ? amount : null;
}

/** A listed row's contract. An adjusted root that is given as its own underlying names none. */
export function identify(
  symbolGiven: unknown,
  underlyingGiven: unknown,
): { symbol: string; root: string; underlying: string | null } | undefined {
  const symbol = canonicalContract(textOf(symbolGiven) ?? '');
  if (!symbol) return undefined;
  const root = rootOf(symbol);
  const underlying = underlyingTicker(textOf(underlyingGiven) ?? '') ?? null;
  return { symbol, root, underlying: underlying === root && !isStandardRoot(root) ? null : underlying };
}

export function shares(symbol: string, amount: number | null): Deliverable {
  return { type: 'equity', symbol, amount };
}

/** Of a contract that is listed twice, the later row stays. */
export function contractList(
  rows: readonly unknown[],
  read: (row: unknown) => ContractListing | undefined,
): ContractList {
  const contracts = new Map<string, ContractListing>();
  const unreadable: UnreadableRow[] = [];
  for (const row of rows) {
    const contract = read(row);
    if (contract) contracts.set(contract.symbol, contract);
    else unreadable.push({ ticker: null, reason: 'no readable contract symbol', row });
  }
  return { contracts: [...contracts.values()], unreadable };
}
