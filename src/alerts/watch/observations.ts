import { appendEvents, type NewEvent, type Severity } from '../../store/alerts/events.js';
import { openTroubleKeys } from '../../store/alerts/troubles.js';
import type { Db } from '../../store/database.js';

/** The present state of one thing that is watched. Without a severity it is healthy. */
export interface Observation {
  readonly key: string;
  readonly message: string;
  readonly severity?: Severity;
  readonly causedBy?: readonly string[];
}

export interface Report {
  readonly topic: string;
  readonly observations: readonly Observation[];
  /** The message that ends an open trouble which has no observation. Without it, such a trouble stays open. */
  readonly endingIfAbsent?: (key: string) => string;
}

/** Writes an event for each trouble that has begun or ended, and none for what is as it was. */
export async function recordChanges(db: Db, { topic, observations, endingIfAbsent }: Report): Promise<void> {
  const open = new Set(await openTroubleKeys(db, topic));
  const seen = new Set(observations.map(({ key }) => key));
  const gone = [...open].flatMap((key): Observation[] =>
    endingIfAbsent && !seen.has(key) ? [{ key, message: endingIfAbsent(key) }] : [],
  );
  const events = [...observations, ...gone]
    .filter(({ key, severity }) => open.has(key) !== Boolean(severity))
    .map(({ message, ...trouble }): NewEvent => {
      const state = trouble.severity ? 'began' : 'ended';
      return { type: `health.${state}`, message, trouble: { ...trouble, state, topic } };
    });
  await appendEvents(db, events);
}
