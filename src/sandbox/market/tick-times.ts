import { HOUR_MS, type IsoDate, MINUTE_MS } from '../../market/dates.js';
import { uniform } from './random.js';
import { nanos } from './tick.js';
import { US } from './venue.js';

export const AFTER_HOURS_MS = 4 * HOUR_MS;

/** Leaves room for amendments between two ticks. */
const SEQUENCE_STEP = 100;
const SHARING_A_TIME = 0.05;

/** `count` rising times within a span. Some repeat the one before, and some are whole microseconds. */
export function timesWithin(start: number, count: number, key: number, spanMs = MINUTE_MS): bigint[] {
  const slot = (spanMs * 1e6) / count;
  let offset = 0;
  return Array.from({ length: count }, (_, nth) => {
    const draw = uniform(key, 2 * nth);
    const own = Math.floor(slot * (nth + uniform(key, 2 * nth + 1)));
    if (nth === 0 || draw >= SHARING_A_TIME) offset = Math.max(offset, draw > 0.9 ? own - (own % 1000) : own);
    return nanos(start) + BigInt(offset);
  });
}

/** The tape runs from 04:00 until four hours after the close, which in winter is past midnight in UTC. */
export function extendedTimes(
  session: IsoDate,
  count: number,
  key: number,
): Record<'early' | 'late', bigint[]> {
  const { open, close } = US.hours(session);
  const earlyMs = 5.5 * HOUR_MS;
  return {
    early: timesWithin(open - earlyMs, count, key, earlyMs),
    late: timesWithin(close + MINUTE_MS, count, key + 1, AFTER_HOURS_MS - MINUTE_MS),
  };
}

export function sequenceOf(nth: number): number {
  return SEQUENCE_STEP * (nth + 1);
}
