import { setHandler } from '@temporalio/workflow';
import type { AccountActivities } from '../activities/accounts.js';
import type { OrderSummary } from '../src/accounts/contract.js';
import { activities, plainly } from './activities.js';
import { progressQuery } from './ingestion.js';

/** Brings the account's orders, fills and other activities up to date. */
export async function orderMonitor(input?: object | null): Promise<OrderSummary> {
  let progress = { step: 'reading orders and activities', done: 0, requests: 0 };
  setHandler(progressQuery, () => ({ ...progress, total: 1, bars: 0 }));
  const summary = await plainly(activities<AccountActivities>().monitorOrders(input));
  progress = { step: 'done', done: 1, requests: summary.requests };
  return summary;
}
