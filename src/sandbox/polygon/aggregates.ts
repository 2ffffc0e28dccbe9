import { addYears, earlier, type IsoDate, isIsoDate, MINUTE_MS } from '../../market/dates.js';
import { day, includes } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import { Refusal, type Request } from '../api.js';
import { inNewShares } from '../market/adjust.js';
import type { Bar } from '../market/bar.js';
import { round } from '../market/numbers.js';
import { PREFIX } from '../market/option-contract.js';
import { isOtc, type Security, splitFactor } from '../market/security.js';
import { ERA, US } from '../market/venue.js';
import { scanBars, scanOptionBars, takePage, wholeDay } from '../paging.js';
import { choiceParam, integerParam } from '../params.js';
import { nextUrl, OUTSIDE_PLAN, paramsOf, requestId } from './envelope.js';

const PUBLICATION_DELAY_MS = 15 * MINUTE_MS;
const TIMEFRAMES = new Map<string, Timeframe>([
  ['1/day', '1d'],
  ['1/minute', '1m'],
]);
const TOO_EARLY = "Attempted to request today's data before end of day. Please upgrade your plan.";

/** One ticker's bars. A day appears after the close. A minute appears as it ends, as on a plan that streams. */
export function aggregates(request: Request, historyYears: number | undefined): unknown {
  const { market, today, captures } = request;
  const [ticker = '', size = '', from = '', to = ''] = captures;
  const params = paramsOf(request);
  const timeframe = TIMEFRAMES.get(size);
  if (!timeframe) throw new Refusal(400, 'The sandbox serves only 1/day and 1/minute aggregates');
  const adjusted = isAdjusted(params);
  const sort = choiceParam(params, 'sort', ['asc', 'desc']);
  const limit = Math.min(integerParam(params, 'limit', 1, Number.MAX_SAFE_INTEGER) ?? 5000, 50_000);

  const [start, end] = [instant(from, 'from'), instant(to, 'to')];
  if (start > end) throw new Refusal(400, "The parameter 'to' cannot be a time that occurs before 'from'");
  const reach = historyYears === undefined ? undefined : wholeDay(addYears(today, -historyYears)).start;
  if (end < (reach ?? end) || start > wholeDay(today).end) throw new Refusal(403, OUTSIDE_PLAN);

  const lastOut = lastPublished(request);
  const isOption = ticker.startsWith(PREFIX);
  if (isOption) request.plans.require('polygon', 'options');
  const published = { from: ERA.from, to: timeframe === '1m' ? today : lastOut };
  const window = { start: Math.max(start, reach ?? start), end: Math.min(end, wholeDay(published.to).end) };
  const scan = { timeframe, window, descending: sort === 'desc' };
  const bars = isOption
    ? scanOptionBars(request.tape, market.options.contract(ticker), scan)
    : scanBars(request.tape, { ...scan, holdings: market.listings(ticker, published) });
  const { rows, next } = takePage(request.empty ? [] : bars, Math.min(limit, request.pageSize));
  const rest = next && (sort === 'asc' ? `${next.stamp}/${end}` : `${start}/${next.stamp}`);
  const awaited = US.dateOf(US.numberOf(lastOut) + 1);
  const delayed = end >= wholeDay(earlier(today, awaited)).start;
  return {
    ticker,
    ...envelope(
      rows.map(({ security, bar, stamp }) => toWire(security, bar, stamp, adjusted && !isOption && today)),
      adjusted,
    ),
    status: delayed ? 'DELAYED' : 'OK',
    next_url:
      rest &&
      nextUrl(`/v2/aggs/ticker/${ticker}/range/${size}/${rest}`, {
        adjusted: String(adjusted),
        limit: String(limit),
        sort,
      }),
  };
}

/** The whole market's day, unsorted, and stamped at the close where `aggregates` stamps midnight. */
export function groupedDaily(request: Request, historyYears: number | undefined): unknown {
  const { market, today, captures } = request;
  const [date = ''] = captures;
  const params = paramsOf(request);
  const adjusted = isAdjusted(params);
  const withOtc = choiceParam(params, 'include_otc', ['false', 'true']) === 'true';
  if (!isIsoDate(date)) throw new Refusal(400, `Could not parse the date: ${date}. Use YYYY-MM-DD`);
  if (date > today || (historyYears !== undefined && date < addYears(today, -historyYears))) {
    throw new Refusal(403, OUTSIDE_PLAN);
  }
  if (US.isSession(date) && date > lastPublished(request)) throw new Refusal(403, TOO_EARLY);

  const results = (request.empty ? [] : market.shuffledUsListings)
    .filter((listing) => includes([listing], date) && (withOtc || !isOtc(listing.security, date)))
    .flatMap(({ ticker, security }) =>
      market
        .history(security)
        .bars(day(date))
        .map((bar) => ({ T: ticker, ...toWire(security, bar, US.hours(date).close, adjusted && today) })),
    );
  return envelope(results, adjusted);
}

function lastPublished({ tape, today }: Request): IsoDate {
  const delayed = tape.delayed(PUBLICATION_DELAY_MS);
  let session = US.span(day(today)).last;
  while (session >= 0 && !delayed.hasClosed({ venue: US }, US.dateOf(session))) session -= 1;
  return US.dateOf(session);
}

function isAdjusted(params: URLSearchParams): boolean {
  return params.get('adjusted')?.toLowerCase() !== 'false';
}

function instant(text: string, edge: 'from' | 'to'): number {
  if (/^-?\d{1,14}$/.test(text)) return Number(text);
  if (isIsoDate(text)) return wholeDay(text)[edge === 'from' ? 'start' : 'end'];
  throw new Refusal(
    400,
    `Could not parse the time parameter: '${edge}'. Use YYYY-MM-DD or Unix MS Timestamps`,
  );
}

/** With no rows, `results` is left out altogether. */
function envelope(results: readonly object[], adjusted: boolean): object {
  const count = results.length;
  return {
    queryCount: count,
    resultsCount: count,
    adjusted,
    ...(count > 0 && { results, count }),
    status: 'OK',
    request_id: requestId(),
  };
}

function toWire(security: Security, traded: Bar, stamp: number, adjustedAsOf: IsoDate | false): object {
  const bar = inNewShares(traded, adjustedAsOf ? splitFactor(security.splits, traded.date, adjustedAsOf) : 1);
  return {
    v: round(bar.volume, 4),
    vw: bar.vwap === null ? undefined : round(bar.vwap, 4),
    o: round(bar.open, 4),
    c: round(bar.close, 4),
    h: round(bar.high, 4),
    l: round(bar.low, 4),
    t: stamp,
    n: bar.trades ?? undefined,
    otc: isOtc(security, bar.date) || undefined,
  };
}
