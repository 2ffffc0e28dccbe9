import type { AlertContext } from '../src/alerts/context.js';
import { type Delivery, deliverAlerts } from '../src/alerts/deliver.js';
import { runActivity } from './run-activity.js';

export interface AlertActivities {
  deliverAlerts(options: { flush: boolean }): Promise<Delivery>;
}

export function createAlertActivities(context: AlertContext): AlertActivities {
  return { deliverAlerts: (options) => runActivity(() => deliverAlerts(context, options)) };
}
