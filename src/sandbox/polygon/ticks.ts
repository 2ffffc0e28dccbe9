import { addYears, isIsoDate } from '../../market/dates.js';
import { Refusal, type Request } from '../api.js';
import { exact } from '../json.js';
import { nanos, type SecurityDay, type Tick } from '../market/tick.js';
import { ERA } from '../market/venue.js';
import { takePage, wholeDay } from '../paging.js';
import { choiceParam, integerParam } from '../params.js';
import { position, type Span, scanTicks } from '../tick-paging.js';
import { nextUrl, OUTSIDE_PLAN, paramsOf, requestId } from './envelope.js';
import { quoteFields, sizeFields, tradeFields, tradeRecords } from './tick-rows.js';

export function trades(request: Request, historyYears: number | undefined): unknown {
  request.plans.require('polygon', 'trades');
  return page(
    request,
    historyYears,
    (day) => tradeRecords(request.tape.reports(day)),
    (day, trade) => ({ ...tradeFields(day, trade), ...sizeFields(trade) }),
  );
}

export function quotes(request: Request, historyYears: number | undefined): unknown {
  request.plans.require('polygon', 'quotes');
  return page(request, historyYears, (day) => request.tape.quotes(day), quoteFields);
}

/** Newest first, unless asked otherwise. */
function page<Row extends Tick>(
  request: Request,
  historyYears: number | undefined,
  rowsOf: (day: SecurityDay) => readonly Row[],
  fieldsOf: (day: SecurityDay, row: Row) => object,
): unknown {
  const { market, captures, today, url } = request;
  const params = paramsOf(request);
  choiceParam(params, 'sort', ['timestamp']);
  const descending = choiceParam(params, 'order', ['desc', 'asc']) === 'desc';
  const limit = integerParam(params, 'limit', 1, 50_000) ?? 1000;
  const reach = historyYears === undefined ? ERA.from : addYears(today, -historyYears);
  const served = { start: spanOf(reach).start, end: spanOf(today).end };
  const span = narrowed(served, params);
  if (historyYears !== undefined && span.end < served.start) throw new Refusal(403, OUTSIDE_PLAN);

  const holdings = request.empty ? [] : market.listings(captures[0] ?? '');
  const found = scanTicks({ holdings, span, descending, token: params }, rowsOf);
  const { rows, next } = takePage(found, Math.min(limit, request.tickPageSize));
  return {
    results: rows.map((each) => withExactTimes(fieldsOf(each, each.row))),
    status: 'OK',
    request_id: requestId(),
    next_url: next && nextUrl(url.pathname, { ...Object.fromEntries(params), ...position(next) }),
  };
}

function withExactTimes(fields: object): object {
  const row: Record<string, unknown> = { ...fields };
  for (const name of ['participant_timestamp', 'sip_timestamp', 'trf_timestamp']) {
    const time = row[name];
    if (typeof time === 'bigint') row[name] = exact(time);
  }
  return row;
}

/** To what `timestamp`, `timestamp.gte` and their kin select. */
function narrowed(whole: Span, params: URLSearchParams): Span {
  const [at, gt, gte, lt, lte] = ['', '.gt', '.gte', '.lt', '.lte'].map((op) => {
    const text = params.get(`timestamp${op}`);
    return text === null ? undefined : spanOf(text);
  });
  let { start, end } = whole;
  for (const time of [at?.start, gte?.start, gt && gt.end + 1n]) {
    if (time !== undefined && time > start) start = time;
  }
  for (const time of [at?.end, lte?.end, lt && lt.start - 1n]) {
    if (time !== undefined && time < end) end = time;
  }
  return { start, end };
}

/** Of a nanosecond, or of a date in New York. */
function spanOf(text: string): Span {
  if (/^\d{1,19}$/.test(text)) return { start: BigInt(text), end: BigInt(text) };
  if (!isIsoDate(text)) throw new Refusal(400, `invalid timestamp: ${text}. Use YYYY-MM-DD or nanoseconds`);
  const { start, end } = wholeDay(text);
  return { start: nanos(start), end: nanos(end + 1) - 1n };
}
