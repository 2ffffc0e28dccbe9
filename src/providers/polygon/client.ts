import { addDays, addYears, type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import type { DateRange } from '../../market/ranges.js';
import { calendarOf } from '../../market/ticker.js';
import { BARS_PER_SESSION, type Timeframe } from '../../market/timeframe.js';
import { actionRequestCount, pageCount } from '../estimates.js';
import type { Guard } from '../guard/index.js';
import type { ActionReply, BarQuery, BarReply, Call, DayReply, Provider } from '../provider.js';
import type { Clock } from '../setup.js';
import { NYSE, UsBars } from '../us-bars.js';
import { ACTION_SIZES, readActions } from './actions.js';
import { PolygonApi, tickerPage } from './api.js';
import { BARS_A_PAGE, looksCutByPlan, readSeries } from './bars.js';
import { Bucket } from './bucket.js';
import type { BucketSettings } from './bucket-settings.js';
import { PolygonChains } from './chains.js';
import { FlatFiles } from './flat-files.js';
import { readMarketDay } from './market-day.js';
import { mayBeTooEarly, notOutYet } from './newest-session.js';
import { PolygonOptions } from './options.js';
import { askTickers, PolygonReference } from './reference.js';
import { PolygonTicks } from './ticks.js';

interface PolygonSettings {
  readonly key: string;
  readonly baseUrl: string;
  readonly historyYears: number;
  readonly bucket?: BucketSettings;
}

/** Barkeep spells US tickers as Polygon does, so none is translated. */
export class Polygon implements Provider {
  readonly name = 'polygon';
  readonly filesUnder = 'ticker-of-the-day';
  readonly tickersPerBarQuery = 1;
  readonly tickersPerActionQuery = ACTION_SIZES.batch;
  readonly barsIncludeActions = false;
  readonly pagesBars = true;
  readonly actionKinds = ['split', 'dividend'] as const;
  readonly reference: PolygonReference;
  readonly files: FlatFiles | undefined;
  readonly ticks: PolygonTicks;
  readonly options: PolygonOptions;
  readonly chains: PolygonChains;
  readonly #api: PolygonApi;
  readonly #historyYears: number;
  readonly #now: Clock;

  constructor({ key, baseUrl, historyYears, bucket }: PolygonSettings, guard: Guard, now: Clock) {
    this.#api = new PolygonApi(key, baseUrl, guard);
    this.reference = new PolygonReference(this.#api, now);
    const files = bucket && new Bucket(bucket, guard);
    this.files = files && new FlatFiles(files, now);
    this.ticks = new PolygonTicks(this.#api, files);
    this.options = new PolygonOptions(this.#api, files, now, historyYears);
    this.chains = new PolygonChains(this.#api, now);
    this.#historyYears = historyYears;
    this.#now = now;
  }

  carries(ticker: string): boolean {
    return calendarOf(ticker) === 'XNYS';
  }

  reach(_timeframe: Timeframe, today: IsoDate): { from: IsoDate; why: string } {
    const years = this.#historyYears;
    return {
      from: addDays(addYears(today, -years), 1),
      why: `Polygon is asked for the last ${years === 1 ? 'year' : `${years} years`} only; raise POLYGON_HISTORY_YEARS if your plan has more.`,
    };
  }

  barRequests(timeframe: Timeframe, tickers: number, sessions: number): number {
    return tickers * pageCount(sessions * BARS_PER_SESSION[timeframe], BARS_A_PAGE);
  }

  actionRequests(tickers: number | 'market', sessions: number): number {
    return actionRequestCount(tickers, sessions, ACTION_SIZES);
  }

  async bars({ tickers, ...series }: BarQuery, call: Call): Promise<BarReply> {
    const { range, timeframe, minutes } = series;
    const now = this.#now();
    const found = new UsBars(timeframe, now, minutes);
    let endsAt: IsoDate | undefined;
    for (const ticker of tickers)
      endsAt = (await readSeries(this.#api, { ...series, ticker }, found, now, call)) ?? endsAt;
    const [first] = [...found.bars.values()].map((bars) => bars[0]?.date).sort();
    const isCut = first !== undefined && looksCutByPlan(first, range, this.#today());
    return {
      ...found.reply(),
      ...(isCut && { startsAt: first }),
      ...(endsAt && { endsAt }),
    };
  }

  marketDay(session: IsoDate, call: Call, withOtc = false): Promise<DayReply> {
    return readMarketDay(this.#api, { session, withOtc }, this.#now(), call).catch((error: unknown) => {
      const isNewest = session >= NYSE.lastFinished(this.#now(), '1d');
      throw isNewest && mayBeTooEarly(error) ? notOutYet(session) : error;
    });
  }

  actions(tickers: readonly string[] | 'market', range: DateRange, call: Call): Promise<ActionReply> {
    return readActions(this.#api, tickers, range, this.#today(), call);
  }

  async listTickers(call: Call): Promise<string[]> {
    return [...new Set((await this.reference.list('active', call)).map(({ ticker }) => ticker))];
  }

  async probe(call: Call): Promise<void> {
    await this.#api.page(tickerPage, call, askTickers(true, 1));
  }

  #today(): IsoDate {
    return localDate(this.#now(), NEW_YORK);
  }
}
