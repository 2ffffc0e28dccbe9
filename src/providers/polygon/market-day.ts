import { DAY_MS, dayNumber, type IsoDate, localDate, NEW_YORK } from '../../market/dates.js';
import { isPadding } from '../padding.js';
import type { Call, DayReply } from '../provider.js';
import { fieldsOf, textOf } from '../rows.js';
import { TickerColumns } from '../ticker-columns.js';
import { isTime, NYSE, UsBars } from '../us-bars.js';
import { dayPage, type PolygonApi } from './api.js';
import { GroupedRows, parseGrouped } from './grouped-rows.js';

/** Takes only replies whose rows all have a readable time: any other goes to quarantine just as it was sent. */
function parseUsual(body: Buffer): object | undefined {
  const page = parseGrouped(body);
  return page?.results.bars.time.subarray(0, page.results.length).every(isTime) ? page : undefined;
}

/** Puts each row in its session, and leaves out padding and what has not finished. */
function finishedBars({ bars, tickers }: GroupedRows, lastFinished: IsoDate): TickerColumns {
  const kept = new TickerColumns(false);
  kept.bars.reserve(bars.length);
  const lastDay = dayNumber(lastFinished);
  for (let row = 0, day = 0; row < bars.length; row++) {
    if (bars.time[row] !== bars.time[row - 1]) day = dayNumber(localDate(bars.time[row] ?? 0, NEW_YORK));
    if (day > lastDay || isPadding(bars.volume[row], bars.trades[row], bars.high[row], bars.low[row]))
      continue;
    kept.begin(tickers[row] ?? '');
    const at = kept.bars.addRow(bars, row);
    kept.bars.day[at] = day;
    kept.bars.time[at] = day * DAY_MS;
  }
  return kept;
}

export async function readMarketDay(
  api: PolygonApi,
  { session, withOtc }: { session: IsoDate; withOtc: boolean },
  now: number,
  call: Call,
): Promise<DayReply> {
  const columns: TickerColumns[] = [];
  const others = new UsBars('1d', now);
  const replies = api.pages(
    dayPage,
    call,
    (sdk) => sdk.getGroupedStocksAggregates(session, false, withOtc || undefined),
    parseUsual,
  );
  for await (const { results } of replies) {
    if (results instanceof GroupedRows) {
      columns.push(finishedBars(results, NYSE.lastFinished(now, '1d')));
      for (const ticker of results.otc) others.otc.add(ticker);
      continue;
    }
    for (const row of results ?? []) {
      const { T, t } = fieldsOf(row);
      others.add(textOf(T), t, row);
    }
  }
  const { bars, unreadable, otc } = others;
  const isEmpty = bars.size === 0 && columns.every((part) => part.bars.length === 0);
  return { isEmpty, bars, columns, unreadable, otc };
}
