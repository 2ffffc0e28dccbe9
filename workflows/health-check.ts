import { setHandler } from '@temporalio/workflow';
import type { AlertActivities } from '../activities/alerts.js';
import type { HealthActivities, Inspection } from '../activities/health.js';
import type { Delivery } from '../src/alerts/deliver.js';
import { activities, plainly } from './activities.js';
import { progressQuery } from './ingestion.js';

export interface HealthSummary extends Inspection {
  readonly status: 'ok' | 'degraded';
  readonly message: string;
  readonly delivery: Delivery;
}

/** Looks for troubles that have begun or ended, and sends the alerts that are due. It calls no provider. */
export async function healthCheck(input?: object | null): Promise<HealthSummary> {
  let progress = { step: 'looking for trouble', done: 0 };
  setHandler(progressQuery, () => ({ ...progress, total: 2, requests: 0, bars: 0 }));
  const { inspectHealth, deliverAlerts } = activities<HealthActivities & AlertActivities>();

  const { open, unchecked } = await plainly(inspectHealth(input));
  progress = { step: 'sending alerts', done: 1 };
  const delivery = await plainly(deliverAlerts({ flush: false }));
  progress = { step: 'done', done: 2 };

  const topics = Object.entries(open).map(([topic, troubles]) => `${topic} ${troubles}`);
  const faults = [
    topics.length > 0 && `Open troubles: ${topics.join(', ')}.`,
    delivery.error,
    ...unchecked,
  ].filter(Boolean);
  const status = faults.length > 0 ? 'degraded' : 'ok';
  return { status, message: faults.join(' ') || 'All is well.', open, unchecked, delivery };
}
