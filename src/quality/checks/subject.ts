import type { SourcedBars } from '../../market/bar-columns.js';
import type { Calendar, CalendarName } from '../../market/calendar.js';
import type { CorporateEvent, Report } from '../../market/corporate-action.js';
import type { IsoDate } from '../../market/dates.js';
import type { Doubt } from '../../market/events/doubts.js';
import type { DateRange, DateRanges } from '../../market/ranges.js';
import type { Reject } from '../../store/quality/inspection.js';
import type { Feed } from './feeds.js';

/** All that the checks know of an instrument. */
export interface Subject {
  readonly id: number;
  readonly calendarName: CalendarName;
  readonly calendar: Calendar;
  /** The days whose bars were read. */
  readonly window: DateRange;
  /** The days on which it was listed, from its first bar to its last, within the window or not. */
  readonly life: DateRanges;
  /** What users are served, in ascending order. */
  readonly bars: SourcedBars;
  /** Each source's bars, best source first, without the excluded ones. */
  readonly feeds: readonly Feed[];
  readonly excluded: readonly IsoDate[];
  /** The days that some source has covered. */
  readonly fetched: DateRanges;
  readonly failed: DateRanges;
  /** The events that reads apply, in ascending order. */
  readonly actions: readonly CorporateEvent[];
  readonly doubts: readonly Doubt[];
  /** What each source says of them. */
  readonly reports: readonly Report[];
  /** The days for which each source's list of them is complete. */
  readonly actionCoverage: ReadonlyMap<string, DateRanges>;
  readonly rejects: readonly Reject[];
}
