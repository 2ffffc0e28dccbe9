import { setImmediate } from 'node:timers/promises';
import { count } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { validateBar } from '../ingest/check/validate.js';
import type { Bar } from '../market/bar.js';
import type { Calendars } from '../market/calendar.js';
import { daysBetween, type IsoDate, weekday } from '../market/dates.js';
import type { DateRange } from '../market/ranges.js';
import { calendarOf } from '../market/ticker.js';
import { BasisEvidence } from './basis.js';
import { type Clock, GIVE_ZONE, type Place } from './clock.js';
import type { Quote, Spool } from './spool.js';
import { clockOf } from './stamps.js';

/** A longer pause than this is not a holiday: the file lacks those days, or the ticker changed hands. */
export const MAX_PAUSE_DAYS = 7;
/** New York's calendar is exact from here on. */
const CALENDAR_START = '1990';
/** Its extended hours, in minutes from the open. */
const [PRE_MARKET, AFTER_HOURS] = [-330, 630];

/** One symbol's part of a file. */
export interface Track {
  readonly key: string;
  readonly ticker: string;
  /** Its days, cut at each long pause. */
  readonly stretches: DateRange[];
  hasVolume: boolean;
  /** Whether it is spelt like a US listing, but trades when New York is shut. */
  isForeign: boolean;
}

/** The bar of a row, or why it has none. */
export function barOf(
  { open, high, low, close, volume }: Quote,
  { date, time }: Place,
  hasVolume: boolean,
): Bar | string {
  const given = (value: number): number | null => (Number.isNaN(value) ? null : value);
  return validateBar({
    date,
    time,
    open: given(open),
    high: given(high),
    low: given(low),
    close: given(close),
    volume: hasVolume ? given(volume) : 0,
  });
}

/** Goes through all of a file's rows before any is stored, for what only the whole can show. */
export class FileScan {
  readonly tracks: Track[] = [];
  readonly evidence = new BasisEvidence();
  rows = 0;
  /** Rows that give other prices for the same time as an earlier one. */
  readonly clashes = { count: 0, line: 0 };
  readonly #faulty = { count: 0, line: 0, reason: '' };
  /** Of daily bars that were dated by an instant. */
  readonly #weekdays = new Set<number>();
  /** From New York's open. */
  readonly #minutes = new Set<number>();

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
      this.tracks.push(
        this.#follow(spool.quotes(key), { key, ticker, stretches: [], hasVolume: false, isForeign: false }),
      );
      await setImmediate();
    }
    this.#requireSense();
    return this;
  }

  #follow(quotes: Iterable<Quote>, track: Track): Track {
    const isAmerican = calendarOf(track.ticker) === 'XNYS';
    let previous: { quote: Quote; place: Place } | undefined;
    let [rows, afterHours] = [0, 0];
    for (const quote of quotes) {
      const place = this.clock.place(quote, isAmerican);
      rows++;
      extend(track.stretches, place.date);
      track.hasVolume ||= !Number.isNaN(quote.volume);
      const bar = barOf(quote, place, false);
      if (typeof bar === 'string') {
        if (this.#faulty.count++ === 0) Object.assign(this.#faulty, { line: quote.line, reason: bar });
        continue;
      }
      if (previous?.place.date !== place.date)
        this.evidence.see(quote, place.date, track.ticker, previous?.quote);
      else if (previous.place.time === place.time && previous.quote.close !== quote.close) {
        if (this.clashes.count++ === 0) this.clashes.line = quote.line;
      }
      if (place.time === null && quote.offset === 0 && clockOf(quote.time) !== 0)
        this.#weekdays.add(weekday(place.date));
      // A flat bar with no volume is a filler, which some files have for closed days.
      if (isAmerican && this.#isShut(place) && (quote.high > quote.low || quote.volume > 0)) afterHours++;
      previous = { quote, place };
    }
    this.rows += rows;
    track.isForeign = afterHours >= 2 && afterHours > rows / 200;
    return track;
  }

  #isShut({ date, time }: Place): boolean {
    if (time !== null) {
      const minute = this.clock.sinceOpen(date, time);
      this.#minutes.add(minute);
      if (minute < PRE_MARKET || minute > AFTER_HOURS) return true;
    }
    return date >= CALENDAR_START && !this.calendars.XNYS.isSession(date);
  }

  #requireSense(): void {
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

function extend(stretches: DateRange[], date: IsoDate): void {
  const last = stretches.at(-1);
  if (last?.to === date) return;
  if (last && daysBetween(last.to, date) <= MAX_PAUSE_DAYS)
    stretches[stretches.length - 1] = { from: last.from, to: date };
  else stretches.push({ from: date, to: date });
}
