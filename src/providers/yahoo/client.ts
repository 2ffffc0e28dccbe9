import { addDays, DAY_MS, earlier, type IsoDate, localDate, zonedTime } from '../../market/dates.js';
import type { Profile } from '../../market/instrument.js';
import type { DateRange } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Guard } from '../guard/index.js';
import type { ActionReply, BarQuery, BarReply, Call, Provider } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import type { Clock } from '../setup.js';
import { type Chart, YahooApi } from './api.js';
import { YahooBars } from './bars.js';
import { YahooChains } from './chains.js';
import { YahooCompanies } from './company.js';
import { actionsIn } from './events.js';
import { detailsIn, YahooReference } from './reference.js';
import { YahooSession } from './session.js';
import { toYahoo } from './spelling.js';
import { appliedSplits } from './splits.js';

/** Covers every zone's start of day, and brings the close before a distribution on the first day. */
const LEAD_DAYS = 5;
const MINUTE_REACH_DAYS = 29;
const MINUTE_CHUNK_DAYS = 7;
const SESSIONS_A_CHUNK = 5;

function only(tickers: readonly string[] | 'market'): string {
  const [ticker] = tickers;
  if (tickers === 'market' || !ticker || tickers.length > 1)
    throw new RangeError('Yahoo takes one ticker a query.');
  return ticker;
}

function profileOf(chart: Chart): Profile {
  const { name = null, exchange = null, currency = null } = detailsIn(chart);
  return { name, exchange, currency };
}

export class Yahoo implements Provider {
  readonly name = 'yahoo';
  readonly filesUnder = 'current-ticker';
  readonly tickersPerBarQuery = 1;
  readonly tickersPerActionQuery = 1;
  readonly barsIncludeActions = true;
  readonly actionKinds = ['split', 'dividend', 'spin_off'] as const;
  readonly reference: YahooReference;
  readonly companies: YahooCompanies;
  readonly chains: YahooChains;
  readonly #api: YahooApi;
  readonly #now: Clock;

  constructor(baseUrl: string | undefined, guard: Guard, now: Clock) {
    this.#api = new YahooApi(baseUrl, guard);
    this.reference = new YahooReference(this.#api, now);
    const session = new YahooSession(baseUrl, guard);
    this.companies = new YahooCompanies(session, now);
    this.chains = new YahooChains(session, now);
    this.#now = now;
  }

  carries(ticker: string): boolean {
    return toYahoo(ticker) !== undefined;
  }

  reach(timeframe: Timeframe, today: IsoDate): { from: IsoDate; why: string } | undefined {
    if (timeframe === '1d') return undefined;
    const why = 'Yahoo keeps minute bars for 30 days; use Polygon or Alpaca for earlier ones.';
    return { from: addDays(today, -MINUTE_REACH_DAYS), why };
  }

  barRequests(timeframe: Timeframe, tickers: number, sessions: number): number {
    return tickers * (1 + (timeframe === '1d' ? 0 : Math.ceil(sessions / SESSIONS_A_CHUNK)));
  }

  actionRequests(tickers: number | 'market'): number {
    return tickers === 'market' ? Infinity : tickers;
  }

  async bars({ tickers, range, timeframe }: BarQuery, call: Call): Promise<BarReply> {
    const ticker = only(tickers);
    const now = this.#now();
    const daily = await this.#dailyChart(ticker, range.from, now, call);
    const actions = actionsIn(ticker, daily, range, now);
    if (!daily) return { bars: new Map(), unreadable: [], actions, confirmedEmpty: true };

    const { firstTradeDate, exchangeTimezoneName: zone } = daily.meta;
    const isUnlisted = firstTradeDate !== undefined && localDate(firstTradeDate, zone) > range.to;
    const found = new YahooBars(ticker, appliedSplits(daily, now), now);
    if (timeframe === '1d') found.addDays(daily);
    else if (!isUnlisted) await this.#readMinutes(ticker, range, zone, found, call);
    if (found.bars.length > 0 && daily.timestamp.length === 0) {
      const message = `Yahoo sent minute bars of ${ticker} but an empty daily chart, so its splits are unknown.`;
      throw new ProviderError(this.name, 'unavailable', message);
    }
    return {
      bars: new Map(found.bars.length > 0 ? [[ticker, found.bars]] : []),
      unreadable: found.unreadable,
      actions,
      profiles: new Map([[ticker, profileOf(daily)]]),
      ...(isUnlisted && { confirmedEmpty: true }),
    };
  }

  async actions(tickers: readonly string[] | 'market', range: DateRange, call: Call): Promise<ActionReply> {
    const ticker = only(tickers);
    const now = this.#now();
    const daily = await this.#dailyChart(ticker, range.from, now, call);
    if (daily?.timestamp.length === 0) {
      throw new ProviderError(
        this.name,
        'symbol',
        `Yahoo sent an empty chart of ${ticker}, so its splits are unknown.`,
      );
    }
    return actionsIn(ticker, daily, range, now);
  }

  async probe(call: Call): Promise<void> {
    const now = this.#now();
    await this.#dailyChart('AAPL', localDate(now, 'UTC'), now, call);
  }

  /** Always runs to the present, and past today's open: prices reflect every split, but only those in the period are listed. */
  #dailyChart(ticker: string, from: IsoDate, now: number, call: Call): Promise<Chart | undefined> {
    const start = Math.min(Date.parse(from), now) - LEAD_DAYS * DAY_MS;
    return this.#api.chart({ ticker, timeframe: '1d', from: start, to: now + DAY_MS }, call);
  }

  async #readMinutes(
    ticker: string,
    range: DateRange,
    zone: string,
    into: YahooBars,
    call: Call,
  ): Promise<void> {
    const end = addDays(earlier(range.to, localDate(this.#now(), zone)), 1);
    for (let first = range.from; first < end; first = addDays(first, MINUTE_CHUNK_DAYS)) {
      const from = zonedTime(first, '00:00', zone);
      const to = zonedTime(earlier(addDays(first, MINUTE_CHUNK_DAYS), end), '00:00', zone);
      const chart = await this.#api.chart({ ticker, timeframe: '1m', from, to }, call);
      if (chart) into.addMinutes(chart, from, to);
    }
  }
}
