import { FileError } from '../formats/file-error.js';
import { HOUR_MS, type IsoDate, localDate, MINUTE_MS, NEW_YORK, zonedTime } from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import { clockOf, dayOf, type Stamp } from './stamps.js';

/** From here on, a time in UTC may be midnight of the next day further east. */
const LATE_IN_UTC = 15 * HOUR_MS;
/** No exchange's own close is later. */
const LATE_LOCALLY = 18 * HOUR_MS;

export interface Place {
  readonly date: IsoDate;
  readonly time: number | null;
}

const show = (time: number): string => new Date(time).toISOString().slice(0, 16).replace('T', ' ');

/** Turns times on a zone's clocks into instants. Intl is too slow to ask once a bar. */
class WallClock {
  #hour = Number.NaN;
  #shift = 0;

  constructor(private readonly zone: string) {}

  instant(wall: number): number {
    const hour = wall - (clockOf(wall) % HOUR_MS);
    if (hour !== this.#hour) {
      this.#shift = zonedTime(dayOf(hour), show(hour).slice(11), this.zone) - hour;
      this.#hour = hour;
    }
    return wall + this.#shift;
  }
}

/** Says which session, and which minute, a row's stamp means. */
export class Clock {
  readonly #wall: WallClock | undefined;
  readonly #newYork = new Map<IsoDate, number>();

  constructor(
    readonly timeframe: Timeframe,
    readonly zone: string | undefined,
    readonly stamps: 'start' | 'end' | undefined,
  ) {
    this.#wall = zone === undefined ? undefined : new WallClock(zone);
  }

  /** @param inNewYork Whether its sessions are New York's days, and not those of the file's own clock. */
  place(stamp: Stamp & { line: number }, inNewYork: boolean): Place {
    if (this.timeframe === '1d') return { date: this.#session(stamp), time: null };
    const time = this.#instant(stamp) - (this.stamps === 'end' ? MINUTE_MS : 0);
    if (time % MINUTE_MS !== 0)
      throw new FileError(
        'Its time is not on a whole minute, so this is no one-minute bar. Remove the row.',
        stamp.line,
      );
    const zone = inNewYork ? NEW_YORK : this.zone;
    return { date: zone ? localDate(time, zone) : dayOf(time + stamp.offset), time };
  }

  /** Minutes from 09:30 in New York on that date. */
  sinceOpen(date: IsoDate, time: number): number {
    let open = this.#newYork.get(date);
    if (open === undefined) {
      open = zonedTime(date, '09:30', NEW_YORK);
      this.#newYork.set(date, open);
    }
    return (time - open) / MINUTE_MS;
  }

  #instant({ time, offset, line }: Stamp & { line: number }): number {
    if (!Number.isNaN(offset)) return time;
    if (this.#wall) return this.#wall.instant(time);
    throw new FileError(
      `The time ${show(time)} has no zone. Give --timezone, such as America/New_York or UTC.`,
      line,
    );
  }

  #session({ time, offset, line }: Stamp & { line: number }): IsoDate {
    const wall = time + (offset || 0);
    const date = dayOf(wall);
    if (Number.isNaN(offset) || clockOf(wall) === 0) return date;
    if (this.zone) return localDate(time, this.zone);
    const isNewYorkClose = (): boolean => [210, 390].includes(this.sinceOpen(date, time));
    if (clockOf(wall) < (offset === 0 ? LATE_IN_UTC : LATE_LOCALLY) || isNewYorkClose()) return date;
    throw new FileError(
      `A daily bar at ${show(time)} UTC could be that day's or the next's. ${GIVE_ZONE}`,
      line,
    );
  }
}

export const GIVE_ZONE = "Give --timezone, with a zone in which the times fall on their session's date.";
