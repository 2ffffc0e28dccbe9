import { type Notice, saveNotice } from '../store/alerts/notices.js';
import {
  assignTroubles,
  databaseTime,
  endedAlerts,
  lastAlertsOf,
  troublesOf,
} from '../store/alerts/troubles.js';
import { type Db, lock } from '../store/database.js';
import type { AlertContext } from './context.js';
import { groupTroubles, isOver, type Timing } from './grouping.js';
import { alertFor, allClearFor } from './notice.js';

async function raise(db: Db, { config, simulated }: AlertContext, timing: Timing): Promise<Notice[]> {
  const unalerted = await troublesOf(db, null);
  const lastAlerts = await lastAlertsOf(
    db,
    unalerted.flatMap(({ key, causedBy }) => [key, ...causedBy]),
  );
  const alerts: Notice[] = [];
  for (const { joins, topic, troubles } of groupTroubles(unalerted, lastAlerts, timing)) {
    if (joins) {
      await assignTroubles(db, joins, troubles);
      continue;
    }
    const alert = alertFor(troubles, { topic, now: timing.now, simulated });
    await saveNotice(db, alert, config.webhook ? 'pending' : 'logged');
    await assignTroubles(db, alert.id, troubles);
    alerts.push(alert);
  }
  return alerts;
}

async function clear(db: Db, { simulated }: AlertContext, timing: Timing): Promise<Notice[]> {
  const allClears: Notice[] = [];
  for (const alert of await endedAlerts(db)) {
    if (!isOver(alert, timing)) continue;
    const { id, topic, wasForWebhook } = alert;
    const allClear = allClearFor(id, await troublesOf(db, id), { topic, now: timing.now, simulated });
    await saveNotice(db, allClear, wasForWebhook ? 'pending' : 'logged');
    allClears.push(allClear);
  }
  return allClears;
}

/** Records the alerts and all-clears that are due. */
export function composeNotices(context: AlertContext, flush: boolean): Promise<Notice[]> {
  return context.database.transaction(async ({ db }) => {
    // No trouble begins or ends, and no other worker composes, until this commits.
    await lock(db, 'events');
    const timing = { now: await databaseTime(db), flush };
    return [...(await raise(db, context, timing)), ...(await clear(db, context, timing))];
  });
}
