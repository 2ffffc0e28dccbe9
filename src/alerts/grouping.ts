// Decides which troubles go into one alert, and when the alert and its all-clear are sent.

import { DAY_MS, HOUR_MS, MINUTE_MS } from '../market/dates.js';
import type { EndedAlert, LastAlert, Trouble } from '../store/alerts/troubles.js';

/**
 * Troubles that begin less than this apart share an alert. It is longer than the time between health checks, so that
 * what the next check finds can still join.
 */
const GROUP_WITHIN_MS = 1.5 * MINUTE_MS;
const LONGEST_HOLD_MS = 15 * MINUTE_MS;
const ALL_CLEAR_AFTER_MS = 5 * MINUTE_MS;
/** A trouble that is back within this time is flapping, and must stay away as long to count as over. */
const RELAPSE_MS = HOUR_MS;
/**
 * For how long an alert can be the cause of a later trouble. An evening's outage shows as stale data the next
 * morning.
 */
const EXPLAINS_FOR_MS = DAY_MS;

export interface Timing {
  /** Epoch milliseconds. */
  readonly now: number;
  /** The caller knows that nothing more is about to arrive. */
  readonly flush: boolean;
}

interface Group {
  /** The earlier alert that these troubles are added to, with no new notice. Undefined if they need their own. */
  readonly joins: string | undefined;
  readonly topic: string;
  readonly troubles: (Trouble & { readonly isRelapse: boolean })[];
}

function isStillArriving({ troubles }: Group, { now, flush }: Timing): boolean {
  const age = (trouble: Trouble | undefined): number => now - Number(trouble?.beganAt);
  return !flush && age(troubles.at(-1)) < GROUP_WITHIN_MS && age(troubles[0]) < LONGEST_HOLD_MS;
}

/**
 * Groups the troubles that are in no alert yet, given oldest first, and returns the groups that are ready to send.
 */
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
    // A critical trouble never joins an alert that was only a warning, whatever its cause: it needs a new alert.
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
