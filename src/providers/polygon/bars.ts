import { GetStocksAggregatesSortEnum, GetStocksAggregatesTimespanEnum } from '@polygon.io/client-js';
import {
  addDays,
  addYears,
  daysBetween,
  type IsoDate,
  localDate,
  MINUTE_MS,
  NEW_YORK,
} from '../../market/dates.js';
import type { Minutes } from '../../market/minutes.js';
import type { DateRange } from '../../market/ranges.js';
import type { Timeframe } from '../../market/timeframe.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { fieldsOf } from '../rows.js';
import { isTime, NYSE, type UsBars } from '../us-bars.js';
import { barPage, type PolygonApi } from './api.js';

export const BARS_A_PAGE = 50_000;
/** Polygon's default limit, at which replies have been seen to stop without a `next_url`. */
const SILENT_LIMIT = 5000;
const TIMESPANS = { '1d': GetStocksAggregatesTimespanEnum.Day, '1m': GetStocksAggregatesTimespanEnum.Minute };

interface Series {
  readonly ticker: string;
  readonly range: DateRange;
  readonly timeframe: Timeframe;
  readonly minutes?: Minutes;
}

/** Where to ask again after a last page that may have been cut off. */
function resumeFrom({ range, timeframe }: Series, lastTime: number, queryCount: number): string | undefined {
  if (queryCount < SILENT_LIMIT) return undefined;
  const date = localDate(lastTime, NEW_YORK);
  const endsEarly = NYSE.next(date) <= range.to;
  if (timeframe === '1d') return endsEarly ? addDays(date, 1) : undefined;
  // A count that is exactly a limit may also have stopped within the last session.
  return endsEarly || queryCount % SILENT_LIMIT === 0 ? String(lastTime + MINUTE_MS) : undefined;
}

export async function readSeries(api: PolygonApi, series: Series, into: UsBars, call: Call): Promise<void> {
  const { ticker, range, timeframe, minutes } = series;
  const to = minutes ? String(minutes.until - 1) : range.to;
  const schema = barPage.refine((page) => (page.ticker ?? ticker) === ticker, `not about ${ticker}`);
  const { Asc } = GetStocksAggregatesSortEnum;
  let lastTime = 0;

  async function readFrom(from: string): Promise<string | undefined> {
    const reached = lastTime;
    let queryCount = 0;
    const replies = api.pages(schema, { ...call, doubtsEmpty: reached > 0 }, (sdk) =>
      sdk.getStocksAggregates(ticker, 1, TIMESPANS[timeframe], from, to, false, Asc, BARS_A_PAGE),
    );
    for await (const page of replies) {
      queryCount = page.queryCount ?? page.results?.length ?? 0;
      for (const row of page.results ?? []) {
        const { t } = fieldsOf(row);
        if (isTime(t) && t <= reached) continue;
        if (isTime(t) && t > lastTime) lastTime = t;
        into.add(ticker, t, row);
      }
    }
    return lastTime > reached ? resumeFrom(series, lastTime, queryCount) : undefined;
  }

  let rest = await readFrom(minutes ? String(minutes.since) : range.from);
  try {
    while (rest) rest = await readFrom(rest);
  } catch (error) {
    // The reply was whole after all: only a session that is not out yet is left.
    if (!(error instanceof ProviderError && error.kind === 'unpublished')) throw error;
  }
}

const PLAN_YEARS = [2, 5, 10];
const NEAR_DAYS = 7;
const FEW_SESSIONS = 3;

/** Whether a series that begins on `first` looks cut off by a plan's limit, which Polygon does not mention. */
export function looksCutByPlan(first: IsoDate, range: DateRange, today: IsoDate): boolean {
  const limit = PLAN_YEARS.map((years) => addYears(today, -years)).find(
    (date) => Math.abs(daysBetween(date, first)) <= NEAR_DAYS,
  );
  if (!limit) return false;
  const missed = NYSE.sessions({ from: range.from, to: addDays(first, -1) }).length;
  return missed > (range.from <= limit ? 0 : FEW_SESSIONS);
}
