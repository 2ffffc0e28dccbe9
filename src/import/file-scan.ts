import { setImmediate } from 'node:timers/promises';
import { memoize } from '../base/memo.js';
import { count } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { isValidRow } from '../ingest/check/validate.js';
import type { Bars } from '../market/bar-columns.js';
import type { Calendars } from '../market/calendar.js';
import { dateOfDay, dayNumber, weekday } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import { calendarOf } from '../market/ticker.js';
import { BasisEvidence } from './basis.js';
import { type Clock, GIVE_ZONE } from './clock.js';
import { faultAt, type RawRows } from './raw-rows.js';
import type { Spool } from './spool.js';
import { isMidnight } from './stamps.js';

/** A longer pause than this is not a holiday: the file lacks those days, or the ticker changed hands. */
export const MAX_PAUSE_DAYS = 7;
/** New York's calendar is exact from here on. */
const CALENDAR_START = dayNumber('1990-01-01');
/** Its extended hours, in minutes from the open. */
const [PRE_MARKET, AFTER_HOURS] = [-330, 630];

/** One symbol's part of a file. */
export interface FileSeries {
  readonly key: string;
  readonly ticker: string;
  /** Its days, cut at each long pause. */
  readonly stretches: DateRange[];
  hasVolume: boolean;
  /** Whether it is spelt like a US listing, but trades when New York is shut. */
  isForeign: boolean;
}

/** How far the scan of one symbol has come. */
class Progress {
  rows = 0;
  afterHours = 0;
  /** The stretch that is still open, in days since 1970. */
  from = Number.NaN;
  to = Number.NaN;
  /** Of the last usable row. */
  day = Number.NaN;
  time = Number.NaN;
  close = Number.NaN;
  adjClose = Number.NaN;

  constructor(
    readonly series: FileSeries,
    readonly isAmerican: boolean,
  ) {}

  reach(day: number): void {
    if (!(day - this.to <= MAX_PAUSE_DAYS)) {
      this.endStretch();
      this.from = day;
    }
    this.to = day;
  }

  endStretch(): void {
    if (!Number.isNaN(this.from))
      this.series.stretches.push({ from: dateOfDay(this.from), to: dateOfDay(this.to) });
  }
}

/** Goes through all of a file's rows before any is stored, for what only the whole can show. */
export class FileScan {
  readonly allSeries: FileSeries[] = [];
  readonly evidence = new BasisEvidence();
  rows = 0;
  /** Rows that give other prices for the same time as an earlier one. */
  readonly clashes = { count: 0, line: 0 };
  readonly #faulty = { count: 0, line: 0, reason: '' };
  /** Of daily bars that were dated by an instant. */
  readonly #weekdays = new Set<number>();
  /** From New York's open. */
  readonly #minutes = new Set<number>();
  readonly #isClosedDay = memoize(
    (day: number) => day >= CALENDAR_START && !this.calendars.XNYS.isSession(dateOfDay(day)),
  );

  constructor(
    private readonly clock: Clock,
    private readonly calendars: Calendars,
  ) {}

  /** How many rows have no usable prices. */
  get faulty(): number {
    return this.#faulty.count;
  }

  async take(spool: Spool, symbols: ReadonlyMap<string, string>): Promise<this> {
    for (const [key, ticker] of symbols) {
      this.allSeries.push(
        this.#scanSeries(spool.rowsOf(key), {
          key,
          ticker,
          stretches: [],
          hasVolume: false,
          isForeign: false,
        }),
      );
      await setImmediate();
    }
    this.#requirePlausible();
    return this;
  }

  #scanSeries(chunks: Iterable<RawRows>, series: FileSeries): FileSeries {
    const progress = new Progress(series, calendarOf(series.ticker) === 'XNYS');
    for (const raw of chunks) this.#see(raw, this.clock.place(raw, progress.isAmerican, false), progress);
    progress.endStretch();
    const { rows, afterHours } = progress;
    this.rows += rows;
    series.isForeign = afterHours >= 2 && afterHours > rows / 200;
    return series;
  }

  #see(raw: RawRows, bars: Bars, last: Progress): void {
    const { series, isAmerican } = last;
    const { length, isIntraday } = bars;
    last.rows += length;
    for (let row = 0; row < length; row++) {
      const day = bars.day[row] as number;
      const time = bars.time[row] as number;
      const close = bars.close[row] as number;
      const volume = raw.volume[row] as number;
      last.reach(day);
      series.hasVolume ||= !Number.isNaN(volume);
      if (!isValidRow(bars, row)) {
        if (this.#faulty.count++ === 0)
          Object.assign(this.#faulty, { line: raw.line[row], reason: faultAt(bars, row) });
        continue;
      }
      if (last.day !== day) this.evidence.see(raw, row, day | 0, series.ticker, last);
      else if (last.time === time && last.close !== close) {
        if (this.clashes.count++ === 0) this.clashes.line = raw.line[row] as number;
      }
      if (!isIntraday && raw.offset[row] === 0 && !isMidnight(raw.time[row] as number))
        this.#weekdays.add(weekday(dateOfDay(day)));
      const isShut =
        isAmerican && ((isIntraday && this.#isOutOfHours(day, time)) || this.#isClosedDay(day | 0));
      // A flat bar with no volume is a filler, which some files have for closed days.
      if (isShut && ((bars.high[row] as number) > (bars.low[row] as number) || volume > 0)) last.afterHours++;
      last.day = day;
      last.time = time;
      last.close = close;
      last.adjClose = raw.adjClose[row] as number;
    }
  }

  #isOutOfHours(day: number, time: number): boolean {
    const minute = this.clock.sinceOpen(day, time);
    this.#minutes.add(minute);
    return minute < PRE_MARKET || minute > AFTER_HOURS;
  }

  #requirePlausible(): void {
    const { clashes, rows, clock } = this;
    if (this.#faulty.count === rows)
      throw new FileError(
        `No row is a usable bar: here ${this.#faulty.reason}. Check the columns, or name them with --columns.`,
        this.#faulty.line,
      );
    if (clashes.count >= 3 && clashes.count > rows / 4) {
      const problem = `${count(clashes.count, 'row')} give other prices for the same time, as if it held several symbols or times of day`;
      throw new FileError(`${problem}. Name its ticker or time column with --columns.`, clashes.line);
    }
    if (!clock.zone && this.#weekdays.has(0) && !this.#weekdays.has(6))
      throw new FileError(`In UTC its daily bars fall on Sundays, so they may be a day early. ${GIVE_ZONE}`);
    const minutes = this.#minutes;
    if (!clock.stamps && minutes.has(390) && Math.min(...minutes) === 1)
      throw new FileError(
        'Its minutes run from 09:31 to 16:00, as if each were stamped with its end. Give --stamps end, or --stamps start.',
      );
  }
}
