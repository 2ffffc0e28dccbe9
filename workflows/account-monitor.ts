import { ParentClosePolicy, setHandler, startChild, workflowInfo } from '@temporalio/workflow';
import type { AccountActivities } from '../activities/accounts.js';
import type { AccountSummary } from '../src/accounts/contract.js';
import { activities, plainly } from './activities.js';
import { backfill } from './backfill.js';
import { progressQuery } from './ingestion.js';

/** Records the account's balances and positions, and starts a backfill for stocks that are newly held. */
export async function accountMonitor(input?: object | null): Promise<AccountSummary> {
  let progress = { step: 'reading the account', done: 0, requests: 0 };
  setHandler(progressQuery, () => ({ ...progress, total: 1, bars: 0 }));
  const summary = await plainly(activities<AccountActivities>().monitorAccount(input));
  if (summary.toBackfill.length > 0) {
    await startChild(backfill, {
      workflowId: `backfill-held-${workflowInfo().runId}`,
      args: [{ symbols: [...summary.toBackfill] }],
      parentClosePolicy: ParentClosePolicy.ABANDON,
    });
  }
  progress = { step: 'done', done: 1, requests: summary.requests };
  return summary;
}
