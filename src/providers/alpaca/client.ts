import type { marketData } from '@alpacahq/alpaca-trade-api/rest';
import { ACTION_KINDS } from '../../market/corporate-action.js';
import { type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { calendarOf } from '../../market/ticker.js';
import { BARS_PER_SESSION, type Timeframe } from '../../market/timeframe.js';
import { actionRequestCount, pageCount } from '../estimates.js';
import type { Guard } from '../guard/index.js';
import type { ActionReply, BarQuery, BarReply, Call, Provider } from '../provider.js';
import type { Clock } from '../setup.js';
import { NYSE, UsBars } from '../us-bars.js';
import { ACTION_SIZES, PADDING_SESSIONS, readActions } from './actions.js';
import { AlpacaApi, type AlpacaSettings } from './api.js';
import { BARS_A_PAGE, barPage, barWindow, readBars } from './bars.js';
import { Batch, TICKERS_A_QUERY } from './batch.js';
import { AlpacaBroker } from './broker.js';
import { AlpacaChains } from './chains.js';
import { IEX_SOURCE, SIP_DELAY_MS } from './feeds.js';
import { AlpacaOptions } from './options.js';
import { AlpacaReference } from './reference.js';
import { AlpacaTicks } from './ticks.js';

export class Alpaca implements Provider {
  readonly name = 'alpaca';
  readonly filesUnder = 'ticker-of-the-day';
  readonly tickersPerBarQuery = TICKERS_A_QUERY;
  readonly tickersPerActionQuery = ACTION_SIZES.batch;
  readonly barsIncludeActions = false;
  readonly pagesBars = true;
  /** Those are a feed of their own, which no ordinary plan includes. */
  readonly omitsOtc = true;
  readonly actionKinds = ACTION_KINDS;
  readonly reference: AlpacaReference;
  readonly broker: AlpacaBroker;
  readonly ticks: AlpacaTicks;
  readonly options: AlpacaOptions;
  readonly chains: AlpacaChains;
  readonly #api: AlpacaApi;
  readonly #now: Clock;

  constructor(settings: AlpacaSettings, guard: Guard, now: Clock) {
    this.#api = new AlpacaApi(settings, guard);
    this.reference = new AlpacaReference(this.#api, now);
    this.broker = new AlpacaBroker(this.#api);
    this.ticks = new AlpacaTicks(this.#api, now);
    this.options = new AlpacaOptions(this.#api, now);
    this.chains = new AlpacaChains(this.#api, now);
    this.#now = now;
  }

  carries(ticker: string): boolean {
    return calendarOf(ticker) === 'XNYS';
  }

  reach(): { from: IsoDate; why: string } {
    return {
      from: '2016-01-01',
      why: "Alpaca's history starts in 2016; use another source for earlier days.",
    };
  }

  barRequests(timeframe: Timeframe, tickers: number, sessions: number): number {
    const pagesFor = (count: number): number =>
      count && pageCount(count * sessions * BARS_PER_SESSION[timeframe], BARS_A_PAGE);
    const fullBatches = Math.floor(tickers / TICKERS_A_QUERY);
    return fullBatches * pagesFor(TICKERS_A_QUERY) + pagesFor(tickers % TICKERS_A_QUERY);
  }

  actionRequests(tickers: number | 'market', sessions: number): number {
    return actionRequestCount(tickers, sessions + PADDING_SESSIONS, ACTION_SIZES);
  }

  async bars(query: BarQuery, call: Call): Promise<BarReply> {
    const { tickers, timeframe, minutes, pageSize = BARS_A_PAGE } = query;
    const found = new UsBars(timeframe, this.#now(), minutes);
    const request = this.#barRequest(query);
    return readBars(this.#api, new Batch(tickers), found, call, ({ stocks }, symbols, pageToken) =>
      stocks.stockBarsRaw({ ...request, symbols, pageToken, limit: pageSize }),
    );
  }

  actions(tickers: readonly string[] | 'market', range: DateRange, call: Call): Promise<ActionReply> {
    return readActions(this.#api, tickers, range, localDate(this.#now(), NEW_YORK), call);
  }

  async listTickers(call: Call): Promise<string[]> {
    return [...new Set((await this.reference.list('active', call)).map(({ ticker }) => ticker))];
  }

  async probe(call: Call): Promise<void> {
    const session = NYSE.lastSettled(this.#now(), '1d');
    const request = this.#barRequest({ range: { from: session, to: session }, timeframe: '1d' });
    await this.#api.page(barPage, call, ({ stocks }) =>
      stocks.stockBarsRaw({ ...request, symbols: 'AAPL', limit: 1 }),
    );
  }

  #barRequest(query: Omit<BarQuery, 'tickers'>): Omit<marketData.StockBarsRequest, 'symbols'> {
    const feed = query.source === IEX_SOURCE ? 'iex' : 'sip';
    return {
      ...barWindow(query, this.#now() - (feed === 'sip' ? SIP_DELAY_MS : 0)),
      feed,
      adjustment: 'raw',
      // Otherwise FB's bars come back as META's.
      asof: '-',
    };
  }
}
