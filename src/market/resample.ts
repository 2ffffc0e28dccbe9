import type { Bar } from './bar.js';
import type { NyseCalendar } from './calendar.js';
import {
  addDays,
  type IsoDate,
  MINUTE_MS,
  monthOf,
  NEW_YORK,
  QUARTER_HOUR_MS,
  weekday,
  zonedTime,
} from './dates.js';
import type { Timeframe } from './timeframe.js';

const MINUTES = { '1m': 1, '5m': 5, '15m': 15, '30m': 30, '1h': 60, '4h': 240 } as const;

/** The bar sizes that can be read. All but `1m` and `1d` are built from those two. */
export const INTERVALS = ['1m', '5m', '15m', '30m', '1h', '4h', '1d', '1w', '1mo'] as const;
export type Interval = (typeof INTERVALS)[number];

export function isIntraday(interval: Interval): interval is keyof typeof MINUTES {
  return interval in MINUTES;
}

export function storedTimeframe(interval: Interval): Timeframe {
  return isIntraday(interval) ? '1m' : '1d';
}

/** The first day of the week or month that holds a date; for shorter intervals, the date itself. */
export function periodStart(interval: Interval, date: IsoDate): IsoDate {
  if (interval === '1mo') return `${monthOf(date)}-01`;
  return interval === '1w' ? addDays(date, -((weekday(date) + 6) % 7)) : date;
}

/** Remembers the last session, as bars come in order and a zone's offset is slow to find. */
function boundariesIn(
  calendar: NyseCalendar,
): (session: IsoDate) => { early: number; open: number; close: number } {
  let last: { session: IsoDate; early: number; open: number; close: number } | undefined;
  return (session) => {
    if (last?.session !== session)
      last = { session, early: zonedTime(session, '04:00', NEW_YORK), ...calendar.hours(session) };
    return last;
  };
}

export function regularHours<Row extends Bar>(minutes: readonly Row[], calendar: NyseCalendar): Row[] {
  const boundaries = boundariesIn(calendar);
  return minutes.filter(
    ({ date, time }) => time !== null && time >= boundaries(date).open && time < boundaries(date).close,
  );
}

type Sourced = Bar & { readonly source: string };

/**
 * Joins ascending bars into longer ones. Intraday bars are counted from the start of the pre-market, the open
 * and the close, so that none straddles one of those. Without a calendar they are counted from midnight UTC, and
 * a session's first starts no earlier than the quarter hour of its first trade, or it could share its time with
 * the last of the session before. A longer bar has the date of its first session.
 */
export function resample(
  bars: readonly Sourced[],
  interval: Interval,
  calendar: NyseCalendar | undefined,
): Sourced[] {
  const boundaries = calendar && boundariesIn(calendar);

  function startOf({ date, time }: Bar): number | null {
    if (time === null || !isIntraday(interval)) return null;
    const { early = 0, open = 0, close = 0 } = boundaries?.(date) ?? {};
    const anchor = time >= close ? close : time >= open ? open : early;
    const length = MINUTES[interval] * MINUTE_MS;
    return anchor + Math.floor((time - anchor) / length) * length;
  }

  const joined: Sourced[] = [];
  let sessionStart = 0;
  for (const bar of bars) {
    if (!calendar && bar.time !== null && bar.date !== joined.at(-1)?.date)
      sessionStart = Math.floor(bar.time / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
    const start = startOf(bar);
    const time = start && !calendar ? Math.max(start, sessionStart) : start;
    const last = joined.at(-1);
    if (!last || last.time !== time || periodStart(interval, last.date) !== periodStart(interval, bar.date)) {
      joined.push({ ...bar, time });
      continue;
    }
    joined[joined.length - 1] = {
      ...last,
      high: Math.max(last.high, bar.high),
      low: Math.min(last.low, bar.low),
      close: bar.close,
      // Fractional volumes would otherwise pick up the noise of adding doubles.
      volume: Number((last.volume + bar.volume).toPrecision(15)),
      source: last.source.split('+').includes(bar.source) ? last.source : `${last.source}+${bar.source}`,
    };
  }
  return joined;
}
