import {
  addDays,
  type IsoDate,
  localDate,
  MINUTE_MS,
  NEW_YORK,
  utcDate,
  weekday,
  zonedTime,
} from './dates.js';
import { type Closure, nyseClosures } from './nyse-rules.js';
import type { DateRange, DateRanges } from './ranges.js';
import type { Timeframe } from './timeframe.js';

/** `XNYS` is New York's. `ANY` is for markets whose sessions we do not know: any day may have a bar. */
export type CalendarName = 'XNYS' | 'ANY';

export abstract class Calendar {
  abstract isSession(date: IsoDate): boolean;

  /** The latest session whose bars may be fetched at `now` (epoch milliseconds). */
  abstract lastFinished(now: number, timeframe: Timeframe): IsoDate;

  /** The latest session that is no longer open for correction. */
  abstract lastSettled(now: number, timeframe: Timeframe): IsoDate;

  next(date: IsoDate): IsoDate {
    return this.#seek(addDays(date, 1), 1);
  }

  previous(date: IsoDate): IsoDate {
    return this.#seek(addDays(date, -1), -1);
  }

  sessions(range: DateRange): IsoDate[] {
    const sessions: IsoDate[] = [];
    for (let date = this.#seek(range.from, 1); date <= range.to; date = this.next(date)) sessions.push(date);
    return sessions;
  }

  /** Shrinks each range to its first and last session, and drops those that have none. */
  trim(ranges: DateRanges): DateRanges {
    if (ranges.every(({ from, to }) => from <= to && this.isSession(from) && this.isSession(to)))
      return ranges;
    return ranges
      .map((range) => ({ from: this.#seek(range.from, 1), to: this.#seek(range.to, -1) }))
      .filter((range) => range.from <= range.to);
  }

  /** Stretches a range over the closed days after it, so that Friday's coverage joins Monday's. */
  pad(range: DateRange): DateRange {
    return { from: range.from, to: addDays(this.next(range.to), -1) };
  }

  #seek(start: IsoDate, step: 1 | -1): IsoDate {
    let date = start;
    while (!this.isSession(date)) date = addDays(date, step);
    return date;
  }
}

/** Free plans lag by 15 minutes, and the closing auction takes a few more to print. */
const PUBLICATION_LAG_MS = 20 * MINUTE_MS;
const AFTER_HOURS_MS = 240 * MINUTE_MS;

/** Exact from 1990 on. Earlier years get the same rules, without their own closures. */
export class NyseCalendar extends Calendar {
  readonly #added: readonly Closure[];
  readonly #years = new Map<string, Map<IsoDate, Closure>>();

  /** @param added Closures announced since this release. They override the rules. */
  constructor(added: readonly Closure[] = []) {
    super();
    this.#added = added;
  }

  closure(date: IsoDate): Closure | undefined {
    const year = date.slice(0, 4);
    let closures = this.#years.get(year);
    if (!closures) {
      closures = new Map([...nyseClosures(Number(year)), ...this.#added].map((each) => [each.date, each]));
      this.#years.set(year, closures);
    }
    return closures.get(date);
  }

  isSession(date: IsoDate): boolean {
    return weekday(date) % 6 !== 0 && this.closure(date)?.closesAt !== null;
  }

  /** Regular trading hours of a session, in epoch milliseconds. */
  hours(session: IsoDate): { open: number; close: number } {
    return {
      open: zonedTime(session, '09:30', NEW_YORK),
      close: zonedTime(session, this.closure(session)?.closesAt ?? '16:00', NEW_YORK),
    };
  }

  lastFinished(now: number, timeframe: Timeframe): IsoDate {
    const today = localDate(now, NEW_YORK);
    const lag = PUBLICATION_LAG_MS + (timeframe === '1d' ? 0 : AFTER_HOURS_MS);
    return this.isSession(today) && now >= this.hours(today).close + lag ? today : this.previous(today);
  }

  /** The latest session whose daily bars should be in. A free plan publishes overnight, so they have until the open. */
  lastDue(now: number): IsoDate {
    return this.lastFinished(now - 17 * 60 * MINUTE_MS, '1d');
  }

  lastSettled(now: number, timeframe: Timeframe): IsoDate {
    return this.previous(this.lastFinished(now, timeframe));
  }
}

class AnyDayCalendar extends Calendar {
  isSession(): boolean {
    return true;
  }

  /** Only the provider knows when such a market closes, so it is asked, and leaves out the live bar. */
  lastFinished(now: number): IsoDate {
    return utcDate(now);
  }

  /** Far enough back that the day has ended in every zone, and has had a day for corrections. */
  lastSettled(now: number): IsoDate {
    return addDays(utcDate(now), -3);
  }
}

export interface Calendars extends Record<CalendarName, Calendar> {
  XNYS: NyseCalendar;
}

export function createCalendars(added: readonly Closure[] = []): Calendars {
  return { XNYS: new NyseCalendar(added), ANY: new AnyDayCalendar() };
}
