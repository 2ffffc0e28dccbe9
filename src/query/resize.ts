import { UsageError } from '../base/errors.js';
import { dateAt, type SourcedBars } from '../market/bar-columns.js';
import type { NyseCalendar } from '../market/calendar.js';
import { addDays, type IsoDate } from '../market/dates.js';
import type { Instrument } from '../market/instrument.js';
import { isIntraday, storedTimeframe } from '../market/interval.js';
import { ALL_TIME } from '../market/ranges.js';
import { regularHours, resample } from '../market/resample.js';
import type { BarQuery } from './bar-query.js';
import type { BarStore } from './traded-bars.js';

type Resize = (stored: SourcedBars) => SourcedBars;

/** Turns stored bars into those of a query's hours and timeframe. */
export function resizer(instrument: Instrument, { timeframe, hours }: BarQuery, nyse: NyseCalendar): Resize {
  const calendar = isIntraday(timeframe) && instrument.calendar === 'XNYS' ? nyse : undefined;
  if (hours === 'regular' && isIntraday(timeframe) && !calendar) {
    throw new UsageError(
      `The regular hours of ${instrument.symbol} are not known, as it does not trade in New York. Leave out "hours".`,
    );
  }
  return (stored) => {
    const kept = calendar && hours === 'regular' ? regularHours(stored, calendar) : stored;
    return timeframe === storedTimeframe(timeframe) ? kept : resample(kept, timeframe, calendar);
  };
}

/** The day to read from in order to have `count` resized bars before `from`, or as many as there are. */
export async function warmUpStart(
  store: BarStore,
  resize: Resize,
  from: IsoDate,
  count: number,
): Promise<IsoDate> {
  if (count === 0) return from;
  let [start, lacking] = [from, count];
  for await (const stored of store.backwards({ from: ALL_TIME.from, to: addDays(from, -1) })) {
    const earlier = resize(stored);
    const taken = Math.min(lacking, earlier.length);
    if (taken > 0) start = dateAt(earlier, earlier.length - taken);
    lacking -= taken;
    if (lacking === 0) break;
  }
  return start;
}
