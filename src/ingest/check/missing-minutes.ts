// Whether a session's minute bars are all there. A minute without trades has no bar, so silence alone proves nothing:
// it must be long for that stock, and the day's own bar must show trading that the minutes lack.

import { formatNumber } from '../../base/words.js';
import { isLiquidDay } from '../../market/liquidity.js';
import type { MinuteSession, SessionOutline } from '../../store/quality/minute-sessions.js';

/** Minutes of regular hours without a bar, counted from the open. `until` is the first after them. */
interface Silence {
  readonly since: number;
  readonly until: number;
}

export interface MissingMinutes {
  readonly kind: 'absent' | 'stops_early' | 'starts_late' | 'interrupted';
  /** Without a full stop. */
  readonly reason: string;
  /** Nothing contradicts a halt, so it is taken for one if it is still there when read again. */
  readonly mayBeHalt?: boolean;
  /** The day's bar would show whether it is a halt. */
  readonly lacksDaily?: boolean;
}

const OPENING_MINUTE = 9 * 60 + 30;
/** Longer than a pause for volatility, and than a market-wide halt. Midday is quieter than either end. */
const LONG_SILENCE = { atEnd: 16, within: 30 };
/** The share of its minutes in which a busy stock trades. */
const BUSY = 0.9;
/** Below this share, silences of any length come by chance. */
const SPORADIC = 0.25;
/**
 * The share of the day's volume that shows the minutes to be whole. Sound ones hold 80% to 100%, as sources leave
 * out the closing auction and minutes with only odd lots. Less is enough where the day's own price agrees.
 */
const WHOLE_VOLUME = { alone: 0.98, withClose: 0.8, withOpen: 0.7, withRange: 0.85 };
/** Regular minutes that hold more than this share were counted otherwise than the day, and so prove nothing. */
const MOST_VOLUME = 1.05;
const SAME_PRICE = 0.0002;
const SAME_RANGE = 0.003;

const UNCONFIRMED = 'there is no daily bar to show a halt';

export function clockOf(minute: number): string {
  const ofDay = OPENING_MINUTE + minute;
  return [Math.floor(ofDay / 60), ofDay % 60].map((part) => String(part).padStart(2, '0')).join(':');
}

export function isBusy({ traded, length }: MinuteSession): boolean {
  return traded.length >= BUSY * length;
}

/** The day's bar, unless it has been found wrong. */
export function dailyOf({ daily }: MinuteSession): MinuteSession['daily'] {
  return daily?.isExcluded ? null : daily;
}

/** The silences that the stock's own pace does not explain, and the share of the other minutes in which it trades. */
function longSilences({ traded, length }: MinuteSession): { silences: Silence[]; pace: number } {
  const candidates: Silence[] = [];
  for (let at = 0, since = 0; at <= traded.length; at++) {
    const until = traded[at] ?? length;
    if (until - since >= LONG_SILENCE.atEnd) candidates.push({ since, until });
    since = until + 1;
  }
  const longest = Math.max(0, ...candidates.map(({ since, until }) => until - since));
  const pace = traded.length / (length - longest);
  const silences = candidates.filter(({ since, until }) =>
    since === 0 || until === length
      ? pace >= SPORADIC && pace * (until - since) >= LONG_SILENCE.atEnd
      : pace >= BUSY && until - since >= LONG_SILENCE.within,
  );
  return { silences, pace };
}

function describe({ since, until }: Silence, length: number): MissingMinutes {
  if (until === length) return { kind: 'stops_early', reason: `the minutes stop at ${clockOf(since - 1)}` };
  if (since === 0) return { kind: 'starts_late', reason: `the minutes start at ${clockOf(until)}` };
  return {
    kind: 'interrupted',
    reason: `there are no minutes from ${clockOf(since)} to ${clockOf(until - 1)}`,
  };
}

/** Whether `missingMinutes` would look at the session's prices and volumes. Few sessions give it cause to. */
export function needsSums(session: SessionOutline): boolean {
  return (
    dailyOf(session) !== null && (session.traded.length === 0 || longSilences(session).silences.length > 0)
  );
}

/** Undefined where the session is whole, or too thin to tell. */
export function missingMinutes(session: MinuteSession): MissingMinutes | undefined {
  const { regular, whole, length, traded } = session;
  const daily = dailyOf(session);
  const { silences, pace } = longSilences(session);
  const wasBusy = pace >= BUSY && traded.length >= LONG_SILENCE.within;
  const last = silences.at(-1);
  if (!daily) {
    if (!last || !wasBusy) return undefined;
    const { kind, reason } = describe(last, length);
    // A late start is also how a first day of trading looks.
    return last.until === length
      ? { kind, reason: `${reason}, and ${UNCONFIRMED}`, lacksDaily: true }
      : { kind, reason, mayBeHalt: true };
  }
  // Few shares do not make a stock thin if it traded in every minute of half the session.
  if (!isLiquidDay(daily) && !(wasBusy && 2 * traded.length >= length)) return undefined;
  const share = (whole?.volume ?? 0) / daily.volume;
  if (traded.length === 0) {
    // A stock that is halted all day may trade after hours.
    if (share >= WHOLE_VOLUME.withOpen) return undefined;
    const reason = `there are no minutes of regular hours, though ${formatNumber(Math.round(daily.volume))} shares traded`;
    return { kind: 'absent', reason };
  }
  if (!last || !regular || (share >= WHOLE_VOLUME.alone && regular.volume <= MOST_VOLUME * daily.volume))
    return undefined;

  const agrees = (price: 'open' | 'close'): boolean =>
    Math.abs(regular[price] / daily[price] - 1) <= SAME_PRICE;
  const spansRange =
    regular.high >= daily.high * (1 - SAME_RANGE) && regular.low <= daily.low * (1 + SAME_RANGE);
  const isHalt = ({ since, until }: Silence): boolean => {
    if (until === length) return agrees('close') && share >= WHOLE_VOLUME.withClose;
    if (since === 0) return agrees('open') && share >= WHOLE_VOLUME.withOpen;
    return spansRange && share >= WHOLE_VOLUME.withRange;
  };
  const lost = silences.findLast((silence) => !isHalt(silence));
  const { kind, reason } = describe(lost ?? last, length);
  if (!lost) return { kind, reason, mayBeHalt: true };
  return { kind, reason: `${reason}, leaving ${Math.round(100 * share)}% of the day's volume` };
}

/** For a session with no minutes and no word on its daily bar, beside one that was busy. */
export const ABSENT_UNCONFIRMED: MissingMinutes = {
  kind: 'absent',
  reason: `there are no minutes, and ${UNCONFIRMED}`,
  lacksDaily: true,
};
