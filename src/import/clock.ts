import { FileError } from '../formats/file-error.js';
import type { Bars } from '../market/bar-columns.js';
import {
  DAY_MS,
  dateOfDay,
  dayNumber,
  HOUR_MS,
  localDate,
  MINUTE_MS,
  NEW_YORK,
  QUARTER_HOUR_MS,
  zonedTime,
} from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import type { RawRows } from './raw-rows.js';
import { clockOf, dayOf, isMidnight } from './stamps.js';

/** From here on, a time in UTC may be midnight of the next day further east. */
const LATE_IN_UTC = 15 * HOUR_MS;
/** No exchange's own close is later. */
const LATE_LOCALLY = 18 * HOUR_MS;

const show = (time: number): string => new Date(time).toISOString().slice(0, 16).replace('T', ' ');

/** Turns times on a zone's clocks into instants. Intl is too slow to ask once a bar. */
class WallClock {
  #hour = Number.NaN;
  #shift = 0;
  /** By the hour, for the next symbol. */
  readonly #shifts = new Map<number, number>();

  constructor(private readonly zone: string) {}

  instant(wall: number): number {
    if (!(wall >= this.#hour && wall < this.#hour + HOUR_MS)) {
      const hour = wall - (clockOf(wall) % HOUR_MS);
      this.#shift = this.#shifts.get(hour) ?? zonedTime(dayOf(hour), show(hour).slice(11), this.zone) - hour;
      this.#shifts.set(hour, this.#shift);
      this.#hour = hour;
    }
    return wall + this.#shift;
  }
}

/** Says which session, and which minute, a row's stamp means. */
export class Clock {
  readonly #wall: WallClock | undefined;
  /** New York's open, by the day. */
  readonly #opens = new Map<number, number>();
  #days = new Float64Array(0);
  #times = new Float64Array(0);
  #zeros = new Float64Array(0);

  constructor(
    readonly timeframe: Timeframe,
    readonly zone: string | undefined,
    readonly stamps: 'start' | 'end' | undefined,
  ) {
    this.#wall = zone === undefined ? undefined : new WallClock(zone);
  }

  /**
   * The rows as bars that are not yet checked, in columns that the next call overwrites. Their origin is 0.
   * @param inNewYork Whether its sessions are New York's days, and not those of the file's own clock.
   * @param hasVolume If not, the volume is 0.
   */
  place(raw: RawRows, inNewYork: boolean, hasVolume: boolean): Bars {
    const { length, open, high, low, close, vwap, trades } = raw;
    if (this.#days.length < length) {
      const column = (): Float64Array<ArrayBuffer> => new Float64Array(2 * length);
      [this.#days, this.#times, this.#zeros] = [column(), column(), column()];
    }
    const isIntraday = this.timeframe !== '1d';
    if (isIntraday) this.#placeMinutes(raw, inNewYork ? NEW_YORK : this.zone);
    else this.#placeDays(raw);
    const [day, time, origin] = [this.#days, this.#times, this.#zeros];
    const volume = hasVolume ? raw.volume : this.#zeros;
    return { length, isIntraday, day, time, open, high, low, close, volume, vwap, trades, origin };
  }

  /** Minutes from 09:30 in New York on that day. */
  sinceOpen(day: number, time: number): number {
    let open = this.#opens.get(day);
    if (open === undefined) {
      open = zonedTime(dateOfDay(day), '09:30', NEW_YORK);
      this.#opens.set(day, open);
    }
    return (time - open) / MINUTE_MS;
  }

  #placeDays({ length, time, offset, line }: RawRows): void {
    const [days, times] = [this.#days, this.#times];
    for (let row = 0; row < length; row++) {
      const day = this.#session(time[row] as number, offset[row] as number, line[row] as number);
      days[row] = day;
      times[row] = day * DAY_MS;
    }
  }

  #placeMinutes({ length, time, offset, line }: RawRows, zone: string | undefined): void {
    const [days, times] = [this.#days, this.#times];
    const lag = this.stamps === 'end' ? MINUTE_MS : 0;
    let [quarter, day] = [Number.NaN, 0];
    for (let row = 0; row < length; row++) {
      const start = this.#instant(time[row] as number, offset[row] as number, line[row] as number) - lag;
      if (Math.floor(start / MINUTE_MS) * MINUTE_MS !== start)
        throw new FileError(
          'Its time is not on a whole minute, so this is no one-minute bar. Remove the row.',
          line[row],
        );
      if (!zone) day = Math.floor((start + (offset[row] as number)) / DAY_MS);
      else if (Math.floor(start / QUARTER_HOUR_MS) !== quarter) {
        quarter = Math.floor(start / QUARTER_HOUR_MS);
        day = dayNumber(localDate(start, zone));
      }
      days[row] = day;
      times[row] = start;
    }
  }

  #instant(time: number, offset: number, line: number): number {
    if (!Number.isNaN(offset)) return time;
    if (this.#wall) return this.#wall.instant(time);
    throw new FileError(
      `The time ${show(time)} has no zone. Give --timezone, such as America/New_York or UTC.`,
      line,
    );
  }

  #session(time: number, offset: number, line: number): number {
    if (Number.isNaN(offset)) return Math.floor(time / DAY_MS);
    const wall = time + offset;
    const day = Math.floor(wall / DAY_MS);
    if (isMidnight(wall)) return day;
    if (this.zone) return dayNumber(localDate(time, this.zone));
    if (clockOf(wall) < (offset === 0 ? LATE_IN_UTC : LATE_LOCALLY)) return day;
    // New York's close, on a short day or a full one.
    if ([210, 390].includes(this.sinceOpen(day, time))) return day;
    throw new FileError(
      `A daily bar at ${show(time)} UTC could be that day's or the next's. ${GIVE_ZONE}`,
      line,
    );
  }
}

export const GIVE_ZONE = "Give --timezone, with a zone in which the times fall on their session's date.";
