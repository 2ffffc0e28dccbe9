import { z } from 'zod';
import { type Deliverable, EXERCISE_STYLES, isIndex, multiplierFor } from '../../market/option-contract.js';
import { ALL_TIME } from '../../market/ranges.js';
import { calendarOf } from '../../market/ticker.js';
import { isNotFound } from '../facts.js';
import {
  amountOf,
  type ContractList,
  type ContractListing,
  type ContractQuery,
  contractList,
  identify,
  type OptionSource,
  shares,
} from '../option-source.js';
import type { Call } from '../provider.js';
import { fieldsOf, textOf } from '../rows.js';
import type { Clock } from '../setup.js';
import { type Ask, listPage, type PolygonApi } from './api.js';
import type { Bucket } from './bucket.js';

const CONTRACTS_A_PAGE = 1000;

const contractReply = z.object({ results: z.looseObject({ ticker: z.string() }) });

/** As the snapshots spell an underlying: ^SPX is I:SPX. The list of contracts takes a bare SPX. */
export function toPolygonUnderlying(underlying: string): string {
  return underlying.replace('^', 'I:');
}

function additionalIn(row: unknown): Deliverable | undefined {
  const { type, underlying, amount } = fieldsOf(row);
  const symbol = textOf(underlying);
  if (!symbol || (type !== 'equity' && type !== 'currency')) return undefined;
  return { type: type === 'equity' ? type : 'cash', symbol, amount: amountOf(amount) };
}

/** A row of the list of contracts. */
export function readContract(row: unknown): ContractListing | undefined {
  const fields = fieldsOf(row);
  const named = identify(fields.ticker, fields.underlying_ticker);
  if (!named) return undefined;
  const { symbol, root, underlying } = named;
  const size = amountOf(fields.shares_per_contract);
  // An index has no shares to deliver.
  const own = underlying && size && !isIndex(underlying) ? shares(underlying, size) : undefined;
  const parts = [own, ...[fields.additional_underlyings ?? []].flat().map(additionalIn)];
  return {
    symbol,
    underlying,
    multiplier: multiplierFor(root, size),
    deliverable: parts.every((part) => part !== undefined) ? parts : null,
    style: EXERCISE_STYLES.find((style) => style === fields.exercise_style) ?? null,
  };
}

function askContracts({ underlying, expirations, asOf }: ContractQuery, expired: boolean): Ask {
  const params = {
    underlying_ticker: underlying.replace('^', ''),
    'expiration_date.gte': expirations.from,
    'expiration_date.lte': expirations.to === ALL_TIME.to ? undefined : expirations.to,
    as_of: asOf,
    expired,
    limit: CONTRACTS_A_PAGE,
  };
  // The options come after 22 positional filters.
  return (sdk) => Reflect.apply(sdk.listOptionsContracts, sdk, [...Array(22).fill(undefined), { params }]);
}

export class PolygonOptions implements OptionSource {
  constructor(
    private readonly api: PolygonApi,
    readonly bucket: Bucket | undefined,
    readonly now: Clock,
    readonly historyYears = 2,
  ) {}

  carries(underlying: string): boolean {
    return isIndex(underlying) || calendarOf(underlying) === 'XNYS';
  }

  async contracts(query: ContractQuery, call: Call): Promise<ContractList> {
    const rows: unknown[] = [];
    // In this order, a contract that expires in between is in both lists and not in neither.
    for (const expired of query.activeOnly ? [false] : [false, true])
      for await (const page of this.api.pages(listPage, call, askContracts(query, expired)))
        rows.push(...page.results);
    return contractList(rows, readContract);
  }

  async contract(symbol: string, call: Call): Promise<ContractListing | undefined> {
    const schema = contractReply.refine(({ results }) => results.ticker === symbol, `not about ${symbol}`);
    try {
      return readContract(
        (await this.api.page(schema, call, (sdk) => sdk.getOptionsContract(symbol))).results,
      );
    } catch (error) {
      if (isNotFound(error)) return undefined;
      throw error;
    }
  }
}
