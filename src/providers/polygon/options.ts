import { z } from 'zod';
import { addDays, addYears, type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { type Deliverable, EXERCISE_STYLES, isIndex, multiplierFor } from '../../market/option-contract.js';
import { ALL_TIME, type DateRange, day } from '../../market/ranges.js';
import { calendarOf } from '../../market/ticker.js';
import type { Timeframe } from '../../market/timeframe.js';
import { pageCount } from '../estimates.js';
import { isNotFound } from '../facts.js';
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
import { fieldsOf, textOf } from '../rows.js';
import type { Clock } from '../setup.js';
import { UsBars } from '../us-bars.js';
import { type Ask, listPage, type PolygonApi } from './api.js';
import { BARS_A_PAGE, readSeries } from './bars.js';
import type { Bucket } from './bucket.js';
import { FlatFiles } from './flat-files.js';

const CONTRACTS_A_PAGE = 1000;
const FIRST_SESSION = '2014-06-02';
/** Every plan has so many. */
const LEAST_YEARS = 2;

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

/** Says what a refusal by the plan means for options. */
function explainPlan(error: unknown): never {
  if (!(error instanceof ProviderError && error.kind === 'plan')) throw error;
  const message = /timeframe/i.test(error.message)
    ? 'Your Polygon Options plan does not reach that far back. Give a later "from", or upgrade it.'
    : 'Your Polygon plan does not include options. Add an Options plan, which is sold apart from Stocks, or use Alpaca.';
  throw new ProviderError('polygon', 'plan', message);
}

export class PolygonOptions implements OptionSource {
  readonly contractsPerQuery = 1;
  readonly contractsPerPage = CONTRACTS_A_PAGE;
  readonly files: FlatFiles | undefined;
  /** How far back the plan has been seen to reach, and on which day: its window rolls forward. */
  #proven = { from: ALL_TIME.to, on: ALL_TIME.from };

  constructor(
    private readonly api: PolygonApi,
    bucket: Bucket | undefined,
    private readonly now: Clock,
    private readonly historyYears: number,
  ) {
    this.files = bucket && new FlatFiles(bucket, now, 'us_options_opra');
  }

  reach(today: IsoDate): { from: IsoDate; why: string } {
    const from = addDays(addYears(today, -this.historyYears), 1);
    return from < FIRST_SESSION
      ? { from: FIRST_SESSION, why: `Polygon's options start on ${FIRST_SESSION}.` }
      : {
          from,
          why: `Polygon is asked for options from ${from} only; raise POLYGON_HISTORY_YEARS if your plan has more.`,
        };
  }

  barRequests(timeframe: Timeframe, contracts: number, sessions: number): number {
    return contracts * pageCount(sessions * BARS_A_CONTRACT_SESSION[timeframe], BARS_A_PAGE);
  }

  carries(underlying: string): boolean {
    return isIndex(underlying) || calendarOf(underlying) === 'XNYS';
  }

  contracts(query: ContractQuery, call: Call): Promise<ContractList> {
    return this.#contracts(query, call).catch(explainPlan);
  }

  bars(query: OptionBarQuery, call: Call): Promise<BarReply> {
    return this.#bars(query, call).catch(explainPlan);
  }

  async contract(symbol: string, call: Call): Promise<ContractListing | undefined> {
    const schema = contractReply.refine(({ results }) => results.ticker === symbol, `not about ${symbol}`);
    try {
      return readContract(
        (await this.api.page(schema, call, (sdk) => sdk.getOptionsContract(symbol))).results,
      );
    } catch (error) {
      return isNotFound(error) ? undefined : explainPlan(error);
    }
  }

  async #contracts(query: ContractQuery, call: Call): Promise<ContractList> {
    const rows: unknown[] = [];
    // In this order, a contract that expires in between is in both lists and not in neither.
    for (const expired of query.activeOnly ? [false] : [false, true])
      for await (const page of this.api.pages(listPage, call, askContracts(query, expired)))
        rows.push(...page.results);
    return contractList(rows, readContract);
  }

  async #bars({ tickers, range, timeframe }: OptionBarQuery, call: Call): Promise<BarReply> {
    const now = this.now();
    const found = new UsBars(timeframe, now);
    let endsAt: IsoDate | undefined;
    for (const ticker of tickers) {
      await this.#requireReach(ticker, range, call);
      endsAt = (await readSeries(this.api, { ticker, range, timeframe }, found, now, call)) ?? endsAt;
    }
    return { ...found.reply(), ...(endsAt && { endsAt }) };
  }

  /**
   * Options are a plan of their own, which may be shorter than that for stocks. Polygon refuses a range that is wholly
   * beyond it, but silently cuts one that is partly so, which would pass for days without a trade.
   */
  async #requireReach(ticker: string, { from, to }: DateRange, call: Call): Promise<void> {
    const now = this.now();
    const today = localDate(now, NEW_YORK);
    const provenFrom = this.#proven.on === today ? this.#proven.from : ALL_TIME.to;
    if (from >= provenFrom || from > addYears(today, -LEAST_YEARS) || from === to) return;
    await readSeries(
      this.api,
      { ticker, range: day(from), timeframe: '1d' },
      new UsBars('1d', now),
      now,
      call,
    );
    this.#proven = { from, on: today };
  }
}
