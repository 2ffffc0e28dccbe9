import { defaultStart } from '../ingest/job.js';
import { isTickKind } from '../market/dataset.js';
import { earlier, type IsoDate, isIsoDate, later } from '../market/dates.js';
import { firstDayOf } from './durations.js';
import type { Problem } from './problems.js';
import type { Group, Spec } from './schema.js';

/** An item of a group's `timeframes`. */
export type Kind = Group['timeframes'][number];

/** How long a symbol's own data of a kind is kept. Undefined: for good, as option bars always are. */
function spanOf({ retain }: Spec, kind: Kind, { options }: Pick<Group, 'options'> = {}): string | undefined {
  if (options || kind === '1d') return undefined;
  return isTickKind(kind) ? retain?.[kind] : retain?.minuteBars;
}

/** The first day that a group wants. Without a `history` it is the default, shortened to what `retain` keeps. */
export function startOf(spec: Spec, group: Group, kind: Kind, today: IsoDate): IsoDate {
  if (group.history) return firstDayOf(group.history, today);
  const usual = defaultStart(kind, today);
  const span = spanOf(spec, kind, group);
  return span ? later(usual, firstDayOf(span, today)) : usual;
}

/**
 * The first session whose data of a kind is kept. It is never later than the start of a group's history, which can
 * happen when a history of `1mo` is longer than a retention of `30d`.
 */
export function retainedFrom(spec: Spec, today: IsoDate, kind: Kind = '1m'): IsoDate | undefined {
  const span = spanOf(spec, kind);
  if (!span) return undefined;
  return (spec.track ?? [])
    .filter(({ timeframes, options }) => timeframes.includes(kind) && !options)
    .map((group) => startOf(spec, group, kind, today))
    .reduce(earlier, firstDayOf(span, today));
}

export function historyProblems(spec: Spec, today: IsoDate): Problem[] {
  return (spec.track ?? []).flatMap((group, position) => {
    const { history, timeframes } = group;
    if (!history) return [];
    const path = ['track', position, 'history'];
    const first = firstDayOf(history, today);
    if (first > today)
      return [{ path, message: `"history" starts in the future. Give a day up to ${today}.` }];
    return timeframes.flatMap((kind) => {
      const span = spanOf(spec, kind, group);
      if (!span || (!isIsoDate(history) && first >= firstDayOf(span, today))) return [];
      const message =
        `"history" asks for ${kind === '1m' ? 'minute bars' : kind} that "retain" deletes after ${span}. ` +
        `Make it ${span} or less, give ${kind} an entry of its own, or retain them for longer.`;
      return { path, message };
    });
  });
}
