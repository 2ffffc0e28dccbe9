import { type IsoDate, isIsoDate, MINUTE_MS } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import { Refusal, type Request } from '../api.js';
import { dividendFactors, inNewShares, scalePrices } from '../market/adjust.js';
import type { Bar } from '../market/bar.js';
import { round, toTick } from '../market/numbers.js';
import { normal } from '../market/random.js';
import { type Security, splitFactor } from '../market/security.js';
import { type Scan, type StampedBar, scanBars, takePage, type Window, wholeDay } from '../paging.js';
import { choiceParam, dateParam, decodeToken, encodeToken, integerParam, listParam } from '../params.js';
import { symbolsOf, toTicker } from './symbols.js';

const HISTORY_START = '2016-01-01';
export const SIP_DELAY_MS = 15 * MINUTE_MS;
const IEX_SHARE_OF_VOLUME = 0.03;
const ADJUSTMENTS = ['raw', 'split', 'dividend', 'spin-off', 'all'];

interface Row extends StampedBar {
  readonly symbol: string;
}

export function stockBars(request: Request): unknown {
  const params = request.url.searchParams;
  const feed = choiceParam(params, 'feed', ['sip', 'iex']);
  const limit = integerParam(params, 'limit', 1, 10_000) ?? 1000;
  const adjust = adjuster(request);
  const page = takePage(scan(request, feed === 'sip' ? SIP_DELAY_MS : 0), Math.min(limit, request.pageSize));

  // Real pages can be short of the limit with more to come. Here a page ends with its last whole symbol.
  const unfinished = page.rows.findIndex(({ symbol }) => symbol === page.next?.symbol);
  const [rows, next] =
    unfinished > 0 ? [page.rows.slice(0, unfinished), page.rows[unfinished]] : [page.rows, page.next];

  const bars: Record<string, object[]> = {};
  for (const row of rows) {
    const list = bars[row.symbol] ?? [];
    list.push(toWire(adjust(row.security, feed === 'iex' ? onIex(row) : row.bar), row.stamp));
    bars[row.symbol] = list;
  }
  return {
    bars,
    next_page_token: next ? encodeToken({ symbol: next.symbol, at: String(next.stamp) }) : null,
  };
}

/** By symbol, then time, from where the page token points. */
function* scan(request: Request, delayMs: number): Generator<Row> {
  const params = request.url.searchParams;
  const symbols = symbolsOf(request.url);
  if (!symbols) throw new Refusal(400, 'Invalid format for parameter symbols: query parameter is required');
  const timeframe = timeframeOf(params);
  const descending = choiceParam(params, 'sort', ['asc', 'desc']) === 'desc';
  const whole = windowOf(request, request.now - delayMs);
  const token = decodeToken(params, 'page_token');
  const resumeAt = integerParam(token, 'at', 0, 1e14);
  const tape = request.tape.delayed(delayMs);

  for (const symbol of request.empty ? [] : symbols) {
    if (symbol < (token.get('symbol') ?? '')) continue;
    const resumed = symbol === token.get('symbol') && resumeAt !== undefined;
    const window = resumed ? { ...whole, [descending ? 'end' : 'start']: resumeAt } : whole;
    const holdings = holdingsOf(request, toTicker(symbol));
    for (const row of scanBars(tape, { holdings, timeframe, window, descending })) yield { ...row, symbol };
  }
}

/** The whole life of whoever has the ticker on the `asof` date. Failing that, each day's own holder. */
function holdingsOf({ url, market, today }: Request, ticker: string): Scan['holdings'] {
  const params = url.searchParams;
  const security =
    params.get('asof') === '-' ? undefined : market.holder(ticker, dateParam(params, 'asof') ?? today);
  return security ? [{ ...security.life, security }] : market.listings(ticker);
}

function timeframeOf(params: URLSearchParams): Timeframe {
  return choiceParam(params, 'timeframe', ['1Day', '1D', '1Min', '1T']).includes('D') ? '1d' : '1m';
}

function windowOf({ url, today }: Request, latest: number): Window {
  const start = instant(url.searchParams, 'start');
  const end = instant(url.searchParams, 'end');
  if (start !== undefined && end !== undefined && end < start) {
    throw new Refusal(400, 'end should not be before start');
  }
  if (end !== undefined && end > latest && url.searchParams.get('feed') !== 'iex') {
    throw new Refusal(403, 'subscription does not permit querying recent SIP data');
  }
  return {
    start: Math.max(start ?? wholeDay(today).start, wholeDay(HISTORY_START).start),
    end: Math.min(end ?? latest, latest),
  };
}

function instant(params: URLSearchParams, edge: 'start' | 'end'): number | undefined {
  const text = params.get(edge);
  if (text === null) return undefined;
  if (isIsoDate(text)) return wholeDay(text)[edge];
  const time = /^\d{4}-.+T.+(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw new Refusal(400, `Invalid format for parameter ${edge}: ${text}`);
  return time;
}

function adjuster({ url, market, today }: Request): (security: Security, bar: Bar) => Bar {
  const asked = listParam(url.searchParams, 'adjustment') ?? [];
  const invalid = asked.find((each) => !ADJUSTMENTS.includes(each));
  if (invalid !== undefined) throw new Refusal(400, `invalid adjustment: ${invalid}`);
  const [splits, dividends] = ['split', 'dividend'].map(
    (kind) => asked.includes(kind) || asked.includes('all'),
  );
  const factors = new Map<Security, (date: IsoDate) => number>();
  return (security, traded) => {
    const bar = splits ? inNewShares(traded, splitFactor(security, traded.date, today)) : traded;
    if (!dividends) return bar;
    const factorOn = factors.get(security) ?? dividendFactors(market, security, HISTORY_START, today);
    factors.set(security, factorOn);
    return scalePrices(bar, factorOn(bar.date));
  };
}

/** One small exchange's view: a sliver of the volume, and a last trade of its own. */
export function onIex({ security, bar, stamp }: StampedBar): Bar {
  const close = toTick(bar.close * (1 + 0.0003 * normal(security.key, stamp / MINUTE_MS)));
  return {
    ...bar,
    close: Math.min(bar.high, Math.max(bar.low, close)),
    volume: Math.ceil(bar.volume * IEX_SHARE_OF_VOLUME),
    trades: Math.ceil((bar.trades ?? 0) * IEX_SHARE_OF_VOLUME),
  };
}

export function toWire(bar: Bar, stamp: number): object {
  return {
    c: round(bar.close, 4),
    h: round(bar.high, 4),
    l: round(bar.low, 4),
    n: bar.trades ?? 0,
    o: round(bar.open, 4),
    t: new Date(stamp).toISOString().replace('.000', ''),
    v: Math.round(bar.volume),
    vw: round(bar.vwap ?? 0, 6),
  };
}
