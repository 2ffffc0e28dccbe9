import { MINUTE_MS } from '../../market/dates.js';
import type { Timeframe } from '../../market/timeframe.js';
import { Refusal, type Request } from '../api.js';
import { adjuster } from '../market/adjust.js';
import type { Bar } from '../market/bar.js';
import { round, toTick } from '../market/numbers.js';
import { normal } from '../market/random.js';
import { isOtc, type Security } from '../market/security.js';
import { type StampedBar, scanBars } from '../paging.js';
import { choiceParam, decodeToken, integerParam, listParam } from '../params.js';
import { withPadding } from './padding.js';
import { delayOf, feedOf, HISTORY_START, holderOf, isDescending, pageBySymbol, windowOf } from './query.js';
import { requiredSymbols, toTicker } from './symbols.js';

const IEX_SHARE_OF_VOLUME = 0.03;
const ADJUSTMENTS = ['raw', 'split', 'dividend', 'spin-off', 'all'];

interface Row extends StampedBar {
  readonly symbol: string;
}

export function stockBars(request: Request, padding: boolean): unknown {
  const feed = feedOf(request.url.searchParams);
  const adjust = adjustmentOf(request);
  const { lists, token } = pageBySymbol(
    request,
    scan(request, delayOf(request), padding),
    (row) => toWire(adjust(row.security, feed === 'iex' ? onIex(row) : row.bar), row.stamp),
    ({ stamp }) => ({ at: String(stamp) }),
  );
  return { bars: lists, next_page_token: token };
}

/** By symbol, then time, from where the page token points. */
function* scan(request: Request, delayMs: number, padding: boolean): Generator<Row> {
  const params = request.url.searchParams;
  const symbols = requiredSymbols(request.url);
  const timeframe = timeframeOf(params);
  const descending = isDescending(params);
  const whole = windowOf(request, delayMs);
  const token = decodeToken(params, 'page_token');
  const resumeAt = integerParam(token, 'at', 0, 1e14);
  const tape = request.tape.delayed(delayMs);

  for (const symbol of request.empty ? [] : symbols) {
    if (symbol < (token.get('symbol') ?? '')) continue;
    const resumed = symbol === token.get('symbol') && resumeAt !== undefined;
    const window = resumed ? { ...whole, [descending ? 'end' : 'start']: resumeAt } : whole;
    const ticker = toTicker(symbol);
    const holder = holderOf(request, ticker);
    const listings = request.market.listings(ticker);
    const holdings = holder ? [{ ...holder.life, security: holder }] : listings;
    const asked = { holdings, timeframe, window, descending };
    const rows = padding && !holder ? withPadding(tape, listings, asked) : scanBars(tape, asked);
    for (const row of rows) if (!isOtc(row.security, row.bar.date)) yield { ...row, symbol };
  }
}

export function timeframeOf(params: URLSearchParams): Timeframe {
  return choiceParam(params, 'timeframe', ['1Day', '1D', '1Min', '1T']).includes('D') ? '1d' : '1m';
}

function adjustmentOf({ url, market, today }: Request): (security: Security, bar: Bar) => Bar {
  const asked = listParam(url.searchParams, 'adjustment') ?? [];
  const invalid = asked.find((each) => !ADJUSTMENTS.includes(each));
  if (invalid !== undefined) throw new Refusal(400, `invalid adjustment: ${invalid}`);
  const has = (kind: string): boolean => asked.includes(kind) || asked.includes('all');
  const wanted = { splits: has('split'), spinOffs: has('spin-off'), dividends: has('dividend') };
  const adjusters = new Map<Security, (bar: Bar) => Bar>();
  return (security, traded) => {
    const adjust =
      adjusters.get(security) ?? adjuster(market, security, { from: HISTORY_START, to: today }, wanted);
    adjusters.set(security, adjust);
    return adjust(traded);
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
