// Decides which troubles make one alert, and when it and its all-clear go.

import { DAY_MS, HOUR_MS, MINUTE_MS } from '../market/dates.js';
import type { EndedAlert, LastAlert, Trouble } from '../store/alerts/troubles.js';

/** Troubles less than this apart began together. It spans one health check, so what the next one finds is in time. */
const GROUP_WITHIN_MS = 1.5 * MINUTE_MS;
const LONGEST_HOLD_MS = 15 * MINUTE_MS;
const ALL_CLEAR_AFTER_MS = 5 * MINUTE_MS;
/** A trouble that is back within this time is flapping, and must stay away as long to count as over. */
const RELAPSE_MS = HOUR_MS;
/** An evening's outage shows as stale data the next morning. An older alert explains nothing. */
const EXPLAINS_FOR_MS = DAY_MS;

export interface Timing {
  /** Epoch milliseconds. */
  readonly now: number;
  /** The caller knows that nothing more is about to arrive. */
  readonly flush: boolean;
}

interface Group {
  /** The alert that these troubles join without a word. Otherwise they need one of their own. */
  readonly joins: string | undefined;
  readonly topic: string;
  readonly troubles: (Trouble & { readonly isRelapse: boolean })[];
}

function isStillArriving({ troubles }: Group, { now, flush }: Timing): boolean {
  const age = (trouble: Trouble | undefined): number => now - Number(trouble?.beganAt);
  return !flush && age(troubles.at(-1)) < GROUP_WITHIN_MS && age(troubles[0]) < LONGEST_HOLD_MS;
}

/** Sorts untold troubles, given oldest first, into the groups that are ready. */
export function groupTroubles(
  unalerted: readonly Trouble[],
  lastAlerts: readonly LastAlert[],
  timing: Timing,
): Group[] {
  const lastAlertOf = new Map(lastAlerts.map((each) => [each.key, each]));
  const placed = new Map<string, Group>();
  const groups = new Map<string, Group>();

  for (const trouble of unalerted) {
    const { key, causedBy, beganAt, severity } = trouble;
    const last = lastAlertOf.get(key);
    const isRelapse = Number(beganAt) - Number(last?.endedAt ?? 0) < RELAPSE_MS;
    const causes = causedBy
      .flatMap((cause) => lastAlertOf.get(cause) ?? [])
      .filter(({ alertedAt }) => Number(beganAt) - Number(alertedAt) < EXPLAINS_FOR_MS);
    // Something worse than what people were told is news, whatever its cause.
    const openAlert = [...(last && isRelapse ? [last] : []), ...causes].find(
      ({ isCleared, alertSeverity }) =>
        !isCleared && (alertSeverity === 'critical' || severity === 'warning'),
    );
    const causeGroup = causedBy
      .map((cause) => placed.get(cause))
      .find((group) => group && (!group.joins || severity === 'warning'));
    const joins = openAlert?.alertId ?? causeGroup?.joins;
    const topic = causeGroup && !causeGroup.joins ? causeGroup.topic : trouble.topic;
    const group = groups.get(joins ?? topic) ?? { joins, topic, troubles: [] };
    group.troubles.push({ ...trouble, isRelapse: isRelapse || placed.has(key) });
    groups.set(joins ?? topic, group);
    placed.set(key, group);
  }
  return [...groups.values()].filter((group) => group.joins || !isStillArriving(group, timing));
}

export function isOver({ endedAt, hasRelapsed }: EndedAlert, { now, flush }: Timing): boolean {
  const sinceEnd = now - Number(endedAt);
  return hasRelapsed ? sinceEnd >= RELAPSE_MS : flush || sinceEnd >= ALL_CLEAR_AFTER_MS;
}
