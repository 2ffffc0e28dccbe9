import type { Calendar, CalendarName, Calendars } from '../../market/calendar.js';
import { addDays, earlier, type IsoDate } from '../../market/dates.js';
import { ALL_TIME, type DateRange } from '../../market/ranges.js';
import type { Job } from '../contract.js';

/** Where a job's days stand on one calendar. */
export interface Horizon {
  readonly calendar: Calendar;
  /** The last session that had finished when the job began. */
  readonly finished: IsoDate;
  /** The last of the job's own sessions that had. */
  readonly last: IsoDate;
  /** Days that, once fetched, are not asked for again. */
  readonly settled: DateRange;
  /** Days that stay open for correction. */
  readonly open: DateRange;
}

export type Horizons = Record<CalendarName, Horizon>;

export function horizonsOf(
  job: Pick<Job, 'type' | 'startedAt' | 'range' | 'timeframe'>,
  calendars: Calendars,
): Horizons {
  const on = (calendar: Calendar): Horizon => {
    const byNow = calendar.lastSettled(job.startedAt, job.timeframe);
    // A daily run leaves its own session open however old it is, for the next run to reread.
    const { to } = calendar.pad({
      ...ALL_TIME,
      to: job.type === 'dailyEod' ? earlier(byNow, job.range.from) : byNow,
    });
    const finished = calendar.lastFinished(job.startedAt, job.timeframe);
    return {
      calendar,
      finished,
      last: earlier(calendar.previous(addDays(job.range.to, 1)), finished),
      settled: { from: ALL_TIME.from, to },
      open: { from: addDays(to, 1), to: ALL_TIME.to },
    };
  };
  return { XNYS: on(calendars.XNYS), ANY: on(calendars.ANY) };
}

/** A file is its source's last word on a day, however recent, until another replaces it. */
export function allSettled(horizons: Horizons): Horizons {
  return { ...horizons, XNYS: { ...horizons.XNYS, settled: ALL_TIME } };
}
