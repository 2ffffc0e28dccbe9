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

/** Puts each row in its session, and leaves out padding and what has not finished. It uses up `sent`. */
function finishedBars(sent: GroupedRows, lastFinished: IsoDate): TickerColumns {
  const { tickers, length } = sent;
  const { bars } = sent;
  const kept = new TickerColumns(bars);
  bars.length = 0;
  const lastDay = dayNumber(lastFinished);
  for (let row = 0, day = 0, stamp = 0; row < length; row++) {
    if (bars.time[row] !== stamp) {
      stamp = bars.time[row] ?? 0;
      day = dayNumber(localDate(stamp, NEW_YORK));
    }
    const volume = bars.volume[row] ?? 0;
    if (day > lastDay || (volume === 0 && isPadding(volume, bars.trades[row], bars.high[row], bars.low[row])))
      continue;
    kept.begin(tickers[row] ?? '');
    bars.day[row] = day;
    bars.time[row] = day * DAY_MS;
    // A row moves only if one before it was left out.
    if (bars.length === row) bars.length++;
    else bars.addRow(bars, row);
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
