import YahooFinance from 'yahoo-finance2';
import { ExtendedCookieJar } from 'yahoo-finance2/lib/cookieJar';
import { z } from 'zod';
import { localDate } from '../../market/dates.js';
import { calendarOf } from '../../market/ticker.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Dialect, Guard, Rejection, Transport, Verdict } from '../guard/index.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { rows } from '../rows.js';
import { toYahoo } from './spelling.js';

// 1900 to 2286, in epoch seconds. A stamp in milliseconds falls outside.
const [EARLIEST, LATEST] = [-2.2e9, 1e10];

/** Epoch milliseconds. Yahoo sends seconds, some of which the SDK turns into dates. */
export function timeOf(stamp: unknown): number | undefined {
  const seconds = stamp instanceof Date ? stamp.getTime() / 1000 : stamp;
  return typeof seconds === 'number' && seconds > EARLIEST && seconds < LATEST ? seconds * 1000 : undefined;
}

function isTimeZone(timeZone: string): boolean {
  try {
    localDate(0, timeZone);
    return true;
  } catch {
    return false;
  }
}

const time = z.unknown().transform(timeOf).optional();
const remark = z.string().min(1).nullable().catch(null);
const events = z.union([rows, z.record(z.string(), z.unknown()).transform(Object.values)]).optional();
const column = rows.optional();

const chart = z
  .object({
    meta: z.object({
      symbol: z.string(),
      exchangeTimezoneName: z.string().refine(isTimeZone, 'unknown time zone'),
      dataGranularity: z.string(),
      firstTradeDate: time,
      regularMarketTime: time,
      currentTradingPeriod: z.object({ regular: z.object({ start: time, end: time }) }).nullish(),
      currency: remark,
      longName: remark,
      shortName: remark,
      fullExchangeName: remark,
      exchangeName: remark,
      instrumentType: remark,
    }),
    timestamp: rows.nullish().transform((stamps) => stamps ?? []),
    indicators: z.object({
      quote: z.array(z.object({ open: column, high: column, low: column, close: column, volume: column })),
    }),
    events: z.object({ splits: events, dividends: events, capitalGains: events }).nullish(),
  })
  .refine(
    ({
      timestamp,
      indicators: {
        quote: [quote],
      },
    }) => {
      const columns = [quote?.close ?? [], ...Object.values(quote ?? {})];
      return columns.every((values) => values.length === timestamp.length);
    },
    'the columns and the timestamps differ in length',
  );

export type Chart = z.output<typeof chart>;

interface ChartQuery {
  readonly ticker: string;
  readonly timeframe: Timeframe;
  /** Epoch milliseconds; `to` is not included. */
  readonly from: number;
  readonly to: number;
}

// A 401 or 403, or a 404 in HTML, means that we are blocked, and says nothing of the symbol.
function judge({ status, stated }: Rejection): Verdict | undefined {
  if (!stated) return undefined;
  if (status === 422) return { kind: 'plan', fix: 'Use another source for these days' };
  return status === 400 || status === 404 ? { kind: 'symbol' } : undefined;
}

export const DIALECT: Dialect = { title: 'Yahoo', addressVariables: 'YAHOO_BASE_URL', secrets: [], judge };

const NO_DATA = /Data doesn't exist for startDate/;

const ignore = (): void => undefined;

/** The SDK does not await this, so a cookie for another domain would end the process. */
export class ForgivingJar extends ExtendedCookieJar {
  override setFromSetCookieHeaders(headers: string | string[], url: string): Promise<void> {
    return super.setFromSetCookieHeaders(headers, url).catch(ignore);
  }
}

export function createSdk(cookieJar: ForgivingJar): InstanceType<typeof YahooFinance> {
  return new YahooFinance({
    cookieJar,
    logger: { info: ignore, warn: ignore, error: ignore, debug: ignore, dir: ignore },
    // With these on, a reply that fails the SDK's schema makes it call the npm registry, past the guard.
    versionCheck: false,
    validation: { logErrors: false },
    suppressNotices: ['yahooSurvey'],
    // Its own queue would keep an urgent call behind those that wait for quota.
    queue: { concurrency: Number.MAX_SAFE_INTEGER },
  });
}

/** Sends the requests for all of Yahoo's hosts to `baseUrl`, if there is one. */
export function rebase(transport: Transport, baseUrl: string | undefined): Transport {
  if (!baseUrl) return transport;
  return (url, init) => {
    const { pathname, search } = new URL(String(url));
    return transport(baseUrl + pathname + search, init);
  };
}

/** A ticker as it goes into a URL. The SDK does not escape it. */
export function pathOf(ticker: string): string {
  const symbol = toYahoo(ticker);
  if (!symbol) throw symbolError(`Yahoo has no spelling for ${ticker}.`);
  return encodeURIComponent(symbol).replaceAll('%3D', '=');
}

export function requireSameSymbol(ticker: string, answered: string, what: string): void {
  const symbol = toYahoo(ticker);
  // Currency pairs have aliases, such as JPY=X for USDJPY=X.
  if (answered !== symbol && calendarOf(ticker) === 'XNYS') {
    throw symbolError(`Yahoo sent the ${what} of ${answered.slice(0, 30)} when asked for ${symbol}.`);
  }
}

/** Yahoo's SDK behind the guard. */
export class YahooApi {
  readonly #baseUrl: string | undefined;
  readonly #guard: Guard;
  readonly #sdk = createSdk(new ForgivingJar());

  /** @param baseUrl Stands in for all of Yahoo's hosts. */
  constructor(baseUrl: string | undefined, guard: Guard) {
    this.#baseUrl = baseUrl;
    this.#guard = guard;
  }

  /** Undefined where Yahoo states that the ticker has no data in the period. */
  async chart({ ticker, timeframe, from, to }: ChartQuery, call: Call): Promise<Chart | undefined> {
    const path = pathOf(ticker);
    const query = {
      period1: new Date(from),
      period2: new Date(to),
      interval: timeframe,
      includePrePost: timeframe !== '1d',
      events: 'div|split|capitalGains',
      return: 'object',
    } as const;
    try {
      const found = await this.#guard.run(DIALECT, call, async (transport) =>
        chart.parse(
          await this.#sdk.chart(path, query, {
            fetch: rebase(transport, this.#baseUrl),
            validateResult: false,
          }),
        ),
      );
      const { symbol: answered, dataGranularity } = found.meta;
      if (dataGranularity !== timeframe) {
        throw symbolError(`Yahoo sent ${dataGranularity} bars for ${ticker} in place of ${timeframe} bars.`);
      }
      requireSameSymbol(ticker, answered, 'bars');
      return found;
    } catch (error) {
      const isEmpty =
        error instanceof ProviderError && error.kind === 'symbol' && NO_DATA.test(error.message);
      if (isEmpty) return undefined;
      throw error;
    }
  }
}

export function symbolError(message: string): ProviderError {
  return new ProviderError('yahoo', 'symbol', message);
}
