// The events and troubles that follow from changes to findings.

import { CAUSES_OF_STALENESS, staleKey } from '../alerts/keys.js';
import type { Finding, Suspicion } from '../market/finding.js';
import { describeRange } from '../market/ranges.js';
import { appendEvents, type NewEvent } from '../store/alerts/events.js';
import { openTroubleKeys } from '../store/alerts/troubles.js';
import type { Db } from '../store/database.js';

type FindingState = Pick<Finding, 'id' | 'symbol' | 'status'> & Suspicion;

const isAlerting = (finding: FindingState | undefined): boolean =>
  finding?.status === 'open' && finding.severity !== 'info';

const isCritical = (finding: FindingState | undefined): boolean =>
  isAlerting(finding) && finding?.severity === 'critical';

interface Change {
  readonly before?: FindingState;
  readonly after: FindingState;
}

/** A warning that turns critical deserves a new alert, so it opens a second trouble under this key. */
const worseningKey = ({ id }: FindingState): string => `finding:${id}:critical`;

/** Undefined if its status is as it was. */
function transitionOf({ before, after }: Change): string | undefined {
  if (!before) return 'raised';
  if (before.status === after.status) return undefined;
  return after.status === 'open' ? 'reopened' : after.status;
}

function eventsFor({ before, after }: Change, open: ReadonlySet<string>): NewEvent[] {
  const type = transitionOf({ before, after });
  const alertChanged = isAlerting(before) !== isAlerting(after);
  const { id, symbol, check, severity, from, to, status } = after;
  const where = `${symbol}, ${describeRange(after)}`;
  const event: NewEvent = {
    type: `finding.${type ?? 'changed'}`,
    message:
      status === 'open' || !before
        ? `${where}: ${after.message}`
        : `${where}: ${check.replaceAll('_', ' ')} ${status}.`,
    data: { id, symbol, check, severity, from, to, status },
  };
  const troubleEvent = (key: string, isOpen: boolean): NewEvent => ({
    ...event,
    trouble: {
      key,
      topic: 'findings',
      state: isOpen ? 'began' : 'ended',
      severity: severity === 'critical' ? 'critical' : 'warning',
      causedBy: check === 'stale' ? [...CAUSES_OF_STALENESS, staleKey(symbol)] : undefined,
    },
  });
  const events = alertChanged ? [troubleEvent(`finding:${id}`, isAlerting(after))] : type ? [event] : [];
  const key = worseningKey(after);
  const worseningChanged = isCritical(after) ? isAlerting(before) && !isCritical(before) : open.has(key);
  return worseningChanged
    ? [...events, { ...troubleEvent(key, isCritical(after)), type: 'finding.changed' }]
    : events;
}

/** Call it last in the transaction that stores the changes. */
export async function appendFindingEvents(db: Db, changes: readonly Change[]): Promise<void> {
  const someNoLongerCritical = changes.some(({ before, after }) => isCritical(before) && !isCritical(after));
  const open = new Set(someNoLongerCritical ? await openTroubleKeys(db, 'findings') : []);
  await appendEvents(
    db,
    changes.flatMap((change) => eventsFor(change, open)),
  );
}
