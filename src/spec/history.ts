import { defaultStart } from '../ingest/job.js';
import { earlier, type IsoDate, isIsoDate, later } from '../market/dates.js';
import type { Timeframe } from '../market/timeframe.js';
import { firstDayOf } from './durations.js';
import type { Problem } from './problems.js';
import type { Group, Spec } from './schema.js';

/** The first day that a group wants. Without a `history` it is the default, shortened to what `retain` keeps. */
export function startOf({ retain }: Spec, { history }: Group, timeframe: Timeframe, today: IsoDate): IsoDate {
  if (history) return firstDayOf(history, today);
  const usual = defaultStart(timeframe, today);
  return timeframe === '1m' && retain ? later(usual, firstDayOf(retain.minuteBars, today)) : usual;
}

/**
 * The first session whose minute bars are kept. It is never later than the start of a group's history, which can
 * happen when a history of `1mo` is longer than a retention of `30d`.
 */
export function retainedFrom(spec: Spec, today: IsoDate): IsoDate | undefined {
  if (!spec.retain) return undefined;
  return (spec.track ?? [])
    .filter(({ timeframes }) => timeframes.includes('1m'))
    .map((group) => startOf(spec, group, '1m', today))
    .reduce(earlier, firstDayOf(spec.retain.minuteBars, today));
}

export function historyProblems({ track = [], retain }: Spec, today: IsoDate): Problem[] {
  return track.flatMap(({ history, timeframes }, position) => {
    if (!history) return [];
    const path = ['track', position, 'history'];
    const first = firstDayOf(history, today);
    if (first > today)
      return [{ path, message: `"history" starts in the future. Give a day up to ${today}.` }];
    if (!retain || !timeframes.includes('1m')) return [];
    if (!isIsoDate(history) && first >= firstDayOf(retain.minuteBars, today)) return [];
    const message =
      `"history" asks for minute bars that "retain" deletes after ${retain.minuteBars}. ` +
      `Make it ${retain.minuteBars} or less, give 1m an entry of its own, or retain them for longer.`;
    return [{ path, message }];
  });
}
