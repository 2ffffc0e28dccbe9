// Decides which troubles make one alert, and when it and its all-clear go.

import { DAY_MS, HOUR_MS, MINUTE_MS } from '../market/dates.js';
import type { EndedAlert, Precedent, Trouble } from '../store/alerts/troubles.js';

/** Troubles less than this apart began together. It spans one health check, so what the next one finds is in time. */
const GATHER_MS = 1.5 * MINUTE_MS;
const LONGEST_HOLD_MS = 15 * MINUTE_MS;
const CALM_MS = 5 * MINUTE_MS;
/** A trouble that is back within this time is flapping, and must stay away as long to count as over. */
const RELAPSE_MS = HOUR_MS;
/** An evening's outage shows as stale data the next morning. An older alert explains nothing. */
const EXPLAINS_FOR_MS = DAY_MS;

export interface Moment {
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

function isStillArriving({ troubles }: Group, { now, flush }: Moment): boolean {
  const age = (trouble: Trouble | undefined): number => now - Number(trouble?.beganAt);
  return !flush && age(troubles.at(-1)) < GATHER_MS && age(troubles[0]) < LONGEST_HOLD_MS;
}

/** Sorts untold troubles, given oldest first, into the groups that are ready. */
export function groupTroubles(
  untold: readonly Trouble[],
  precedents: readonly Precedent[],
  moment: Moment,
): Group[] {
  const told = new Map(precedents.map((each) => [each.key, each]));
  const placed = new Map<string, Group>();
  const groups = new Map<string, Group>();

  for (const trouble of untold) {
    const { key, causedBy, beganAt, severity } = trouble;
    const last = told.get(key);
    const isRelapse = Number(beganAt) - Number(last?.endedAt ?? 0) < RELAPSE_MS;
    const causes = causedBy
      .flatMap((cause) => told.get(cause) ?? [])
      .filter(({ alertedAt }) => Number(beganAt) - Number(alertedAt) < EXPLAINS_FOR_MS);
    // Something worse than what people were told is news, whatever its cause.
    const host = [...(last && isRelapse ? [last] : []), ...causes].find(
      ({ isCleared, alertSeverity }) =>
        !isCleared && (alertSeverity === 'critical' || severity === 'warning'),
    );
    const beside = causedBy
      .map((cause) => placed.get(cause))
      .find((group) => group && (!group.joins || severity === 'warning'));
    const joins = host?.alertId ?? beside?.joins;
    const topic = beside && !beside.joins ? beside.topic : trouble.topic;
    const group = groups.get(joins ?? topic) ?? { joins, topic, troubles: [] };
    group.troubles.push({ ...trouble, isRelapse: isRelapse || placed.has(key) });
    groups.set(joins ?? topic, group);
    placed.set(key, group);
  }
  return [...groups.values()].filter((group) => group.joins || !isStillArriving(group, moment));
}

export function isOver({ endedAt, hasRelapsed }: EndedAlert, { now, flush }: Moment): boolean {
  const calm = now - Number(endedAt);
  return hasRelapsed ? calm >= RELAPSE_MS : flush || calm >= CALM_MS;
}
