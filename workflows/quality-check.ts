import {
  CancellationScope,
  ChildWorkflowFailure,
  executeChild,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { AlertActivities } from '../activities/alerts.js';
import type { QualityActivities } from '../activities/quality.js';
import type { Progress } from '../src/ingest/contract.js';
import type { QualityInput } from '../src/quality/check.js';
import type { CheckStep, QualityJob, QualitySummary, Repair } from '../src/quality/contract.js';
import { activities, plainly } from './activities.js';
import { backfill } from './backfill.js';
import { progressQuery } from './ingestion.js';

/** For each source's repairs, so that a slow quota cannot hold up the next source, or time the run out. */
const REPAIR_MS = 40 * 60_000;

/** Checks what has changed, or what it is given, tells of what it finds, and tries to mend it. */
export async function qualityCheck(input?: QualityInput | null): Promise<QualitySummary> {
  const total = { instruments: 0, raised: 0, resolved: 0, excluded: 0, requests: 0 };
  let step = 'checking';
  let unfinished = 0;
  setHandler(progressQuery, (): Progress => {
    const text = step === 'checking' ? `checking: ${total.instruments} symbols so far` : step;
    return { step: text, done: 0, total: 0, requests: total.requests, bars: 0 };
  });
  const { openCheck, checkNext, planRepairs, repairsFor, countOpen } = activities<QualityActivities>();
  const { deliverAlerts } = activities<AlertActivities>();

  async function check(job: QualityJob, onlyChanged: boolean): Promise<void> {
    for (let after: number | null = 0; after !== null; ) {
      const { next, instruments, raised, resolved, excluded }: CheckStep = await checkNext(
        job,
        after,
        onlyChanged,
      );
      if (step === 'checking') total.instruments += instruments;
      total.raised += raised;
      total.resolved += resolved;
      total.excluded += excluded;
      after = next;
    }
  }

  async function fetchAgain(source: string, repairs: readonly Repair[]): Promise<void> {
    const deadline = Date.now() + REPAIR_MS;
    for (const [position, repair] of repairs.entries()) {
      const leftMs = deadline - Date.now();
      if (leftMs <= 0) {
        unfinished += repairs.length - position;
        return;
      }
      try {
        const { requests } = await executeChild(backfill, {
          workflowId: `${workflowInfo().workflowId}-repair-${source}-${position}`,
          workflowExecutionTimeout: leftMs,
          args: [{ ...repair, source, refetch: true }],
        });
        total.requests += requests;
      } catch (error) {
        if (!(error instanceof ChildWorkflowFailure) || CancellationScope.current().consideredCancelled)
          throw error;
        unfinished++;
      }
    }
  }

  const job = await plainly(openCheck(input));
  await check(job, job.scope === 'changed');
  await deliverAlerts({ flush: true });

  const plan = job.mend ? await planRepairs(job) : undefined;
  if (plan && plan.findingIds.length > 0) {
    for (const source of plan.sources) {
      step = `fetching suspect days from ${source}`;
      const repairs = await repairsFor(plan.findingIds);
      if (repairs.length === 0) break;
      await fetchAgain(source, repairs);
      await check({ ...job, scope: plan.instrumentIds }, true);
    }
    await deliverAlerts({ flush: true });
  }

  const open = await countOpen(job);
  const message =
    `Checked ${total.instruments} symbols: ${total.raised} findings raised and ${total.resolved} resolved. ` +
    `Open: ${open.critical} critical, ${open.warning} warnings.` +
    (unfinished > 0 ? ` Repairs that did not finish: ${unfinished}.` : '');
  return { status: 'complete', message, ...total, open };
}
