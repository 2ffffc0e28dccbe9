import { type Notice, saveNotice } from '../store/alerts/notices.js';
import {
  databaseTime,
  endedAlerts,
  fileTroubles,
  precedentsOf,
  troublesOf,
} from '../store/alerts/troubles.js';
import { type Db, lock } from '../store/database.js';
import type { AlertContext } from './context.js';
import { groupTroubles, isOver, type Moment } from './grouping.js';
import { alertFor, allClearFor } from './notice.js';

async function raise(db: Db, { config, simulated }: AlertContext, moment: Moment): Promise<Notice[]> {
  const untold = await troublesOf(db, null);
  const precedents = await precedentsOf(
    db,
    untold.flatMap(({ key, causedBy }) => [key, ...causedBy]),
  );
  const alerts: Notice[] = [];
  for (const { joins, topic, troubles } of groupTroubles(untold, precedents, moment)) {
    if (joins) {
      await fileTroubles(db, joins, troubles);
      continue;
    }
    const alert = alertFor(troubles, { topic, now: moment.now, simulated });
    await saveNotice(db, alert, config.webhook ? 'pending' : 'logged');
    await fileTroubles(db, alert.id, troubles);
    alerts.push(alert);
  }
  return alerts;
}

async function clear(db: Db, { simulated }: AlertContext, moment: Moment): Promise<Notice[]> {
  const allClears: Notice[] = [];
  for (const alert of await endedAlerts(db)) {
    if (!isOver(alert, moment)) continue;
    const { id, topic, wasForWebhook } = alert;
    const allClear = allClearFor(id, await troublesOf(db, id), { topic, now: moment.now, simulated });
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
    const moment = { now: await databaseTime(db), flush };
    return [...(await raise(db, context, moment)), ...(await clear(db, context, moment))];
  });
}
