// When the scheduled captures are due, and whether they have been made.

import type { NyseCalendar } from '../market/calendar.js';
import { type IsoDate, MINUTE_MS, NEW_YORK, zonedTime } from '../market/dates.js';
import type { Capture } from '../store/chains/captures.js';
import type { Target } from './contract.js';
import type { ChainWant } from './input.js';

/** The market then closes at 13:00. */
const LATEST_ON_A_HALF_DAY = '12:45';
/** Temporal starts a run by its own clock, which may be ahead of the worker's. */
const CLOCK_SLACK_MS = MINUTE_MS;

function onHalfDay(at: string): string {
  return at < LATEST_ON_A_HALF_DAY ? at : LATEST_ON_A_HALF_DAY;
}

/** The times of day at which a capture may be due. A schedule knows no holidays, so its run decides. */
export function captureTimes(wants: readonly ChainWant[]): string[] {
  return [...new Set(wants.flatMap(({ at }) => [at, onHalfDay(at)]))].sort();
}

/** From when a capture counts as a session's scheduled one, in epoch milliseconds. */
export function dueFrom(calendar: NyseCalendar, session: IsoDate, { at }: ChainWant): number {
  return zonedTime(session, calendar.closure(session) ? onHalfDay(at) : at, NEW_YORK) - CLOCK_SLACK_MS;
}

export function fulfils(capture: Capture, target: Target, due: number): boolean {
  const reaches = (limit: number | null, wanted = Number.POSITIVE_INFINITY): boolean =>
    limit === null || limit >= wanted;
  return (
    capture.instrumentId === target.id &&
    capture.capturedAt.getTime() >= due &&
    capture.source === (target.source ?? capture.source) &&
    reaches(capture.maxDays, target.maxDays) &&
    reaches(capture.moneyness, target.moneyness)
  );
}
