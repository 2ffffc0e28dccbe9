import { z } from 'zod';
import { addYears, earlier, type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import {
  type Deliverable,
  EXERCISE_STYLES,
  isIndex,
  isStandardRoot,
  multiplierFor,
} from '../../market/option-contract.js';
import { calendarOf } from '../../market/ticker.js';
import type { Timeframe } from '../../market/timeframe.js';
import { pageCount } from '../estimates.js';
import { dateOf, isNotFound } from '../facts.js';
import {
  amountOf,
  BARS_A_CONTRACT_SESSION,
  type ContractList,
  type ContractListing,
  type ContractQuery,
  contractList,
  identify,
  type OptionBarQuery,
  type OptionSource,
  shares,
} from '../option-source.js';
import type { BarReply, Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf, rows, textOf } from '../rows.js';
import type { Clock } from '../setup.js';
import { UsBars } from '../us-bars.js';
import type { AlpacaApi } from './api.js';
import { BARS_A_PAGE, barWindow, readBars } from './bars.js';
import { Batch } from './batch.js';
import { SIP_DELAY_MS } from './feeds.js';
import { fromAlpaca, toAlpaca } from './spelling.js';

const CONTRACTS_A_PAGE = 10_000;
/** Further out than any listed expiry. */
const LONGEST_YEARS = 10;

const contractPage = z.object({ option_contracts: rows.nullable(), next_page_token: z.string().nullish() });

export function toAlpacaUnderlying(underlying: string): string {
  return toAlpaca(underlying.replace('^', ''));
}

function deliverableIn(row: unknown): Deliverable | undefined {
  const { type, symbol, amount } = fieldsOf(row);
  const name = textOf(symbol);
  if (type === 'cash') return { type, symbol: name ?? 'USD', amount: amountOf(amount) };
  return type === 'equity' && name ? shares(fromAlpaca(name), amountOf(amount)) : undefined;
}

function readContract(row: unknown): ContractListing | undefined {
  const fields = fieldsOf(row);
  const named = identify(fields.symbol, fields.underlying_symbol);
  if (!named) return undefined;
  const { symbol, root, underlying } = named;
  const size = amountOf(fields.size);
  const listed = [fields.deliverables ?? []].flat().map(deliverableIn);
  // An adjusted contract may deliver more than its size says.
  const isPlain = underlying && size && isStandardRoot(root) && !isIndex(underlying);
  const parts = listed.length > 0 ? listed : [isPlain ? shares(underlying, size) : undefined];
  const interest = textOf(fields.open_interest) ?? '';
  const hasInterest = /^\d+$/.test(interest);
  return {
    symbol,
    underlying,
    multiplier: amountOf(fields.multiplier) ?? multiplierFor(root, size),
    deliverable: parts.every((part) => part !== undefined) ? parts : null,
    style: EXERCISE_STYLES.find((style) => style === fields.style) ?? null,
    openInterest: hasInterest ? Number(interest) : null,
    openInterestDate: (hasInterest && dateOf(fields.open_interest_date)) || null,
  };
}

function explainPlan(error: unknown): never {
  if (!(error instanceof ProviderError && error.kind === 'plan')) throw error;
  const fix = "Sign the OPRA agreement in Alpaca's dashboard, or use Polygon";
  throw new ProviderError('alpaca', 'plan', `Your Alpaca plan does not include these options. ${fix}.`);
}

export class AlpacaOptions implements OptionSource {
  readonly contractsPerQuery = 100;
  readonly contractsPerPage = CONTRACTS_A_PAGE;

  constructor(
    private readonly api: AlpacaApi,
    private readonly now: Clock,
  ) {}

  reach(): { from: IsoDate; why: string } {
    return {
      from: '2024-02-01',
      why: "Alpaca's options start in February 2024; use Polygon for earlier days.",
    };
  }

  barRequests(timeframe: Timeframe, contracts: number, sessions: number): number {
    return pageCount(contracts * sessions * BARS_A_CONTRACT_SESSION[timeframe], BARS_A_PAGE);
  }

  carries(underlying: string): boolean {
    return isIndex(underlying) || calendarOf(underlying) === 'XNYS';
  }

  async contracts({ underlying, expirations, activeOnly }: ContractQuery, call: Call): Promise<ContractList> {
    const furthest = addYears(localDate(this.now(), NEW_YORK), LONGEST_YEARS);
    const request = {
      underlyingSymbols: toAlpacaUnderlying(underlying),
      expirationDateGte: new Date(expirations.from),
      // Without it, the list stops at the coming weekend.
      expirationDateLte: new Date(earlier(expirations.to, furthest)),
    };
    const found: unknown[] = [];
    // In this order, a contract that expires in between is in both lists and not in neither.
    for (const status of activeOnly ? (['active'] as const) : (['active', 'inactive'] as const)) {
      const replies = this.api.pages(contractPage, call, ({ assets }, pageToken) =>
        assets.getOptionsContractsRaw({
          ...request,
          status,
          showDeliverables: true,
          limit: CONTRACTS_A_PAGE,
          pageToken,
        }),
      );
      for await (const page of replies) found.push(...(page.option_contracts ?? []));
    }
    return contractList(found, readContract);
  }

  async contract(symbol: string, call: Call): Promise<ContractListing | undefined> {
    const symbolOrId = toAlpaca(symbol);
    const schema = z.looseObject({ symbol: z.literal(symbolOrId) });
    try {
      return readContract(
        await this.api.page(schema, call, ({ assets }) =>
          assets.getOptionContractSymbolOrIdRaw({ symbolOrId }),
        ),
      );
    } catch (error) {
      if (isNotFound(error)) return undefined;
      throw error;
    }
  }

  async bars(query: OptionBarQuery, call: Call): Promise<BarReply> {
    const found = new UsBars(query.timeframe, this.now());
    const window = barWindow(query, this.now() - SIP_DELAY_MS);
    return readBars(this.api, new Batch(query.tickers), found, call, ({ options }, symbols, pageToken) =>
      options.optionBarsRaw({ ...window, symbols, pageToken, limit: BARS_A_PAGE }),
    ).catch(explainPlan);
  }
}
