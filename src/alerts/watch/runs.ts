import {
  ApplicationFailure,
  type Client,
  type WorkflowExecutionInfo,
  WorkflowFailedError,
} from '@temporalio/client';
import { BAD_INPUT, type Summary, TASK_QUEUE } from '../../ingest/contract.js';
import { PROVIDER_NAMES } from '../../providers/registry.js';
import { PROVIDER_FAULTS, providerKey, RUN_FAULTS, runKey, scheduleKey } from '../keys.js';
import type { Observation, Report } from './observations.js';

/** The ids of runs that no person waits for: a schedule's, which end in their time, and the history fill. */
const UNATTENDED = /-(history|\d{4}-\d\d-\d\dT[\d:]+Z)$/;

/** What the results of all workflows may have in common. */
type Result = Partial<Pick<Summary, 'message' | 'notes' | 'failures'> & { status: string }>;

/** Each scheduled import or export is a kind of its own, or one's success would end another's trouble. */
function kindOf({ type, workflowId }: WorkflowExecutionInfo): string {
  return type === 'specJobs' && UNATTENDED.test(workflowId) ? workflowId.replace(UNATTENDED, '') : type;
}

function failed(run: WorkflowExecutionInfo, how: string): Observation[] {
  const { type, workflowId } = run;
  const causedBy = [scheduleKey(type, 'overdue')];
  return [
    {
      key: runKey(kindOf(run), 'failed'),
      severity: 'critical',
      message: `The run ${workflowId} ${how}`,
      causedBy,
    },
  ];
}

function finished(run: WorkflowExecutionInfo, result: Result): Observation[] {
  const { workflowId } = run;
  const kind = kindOf(run);
  const { status, message: summary = '', notes = [], failures = [] } = result;
  const message = `The run ${workflowId} finished. ${summary}`;
  if (status === 'dry-run' || status === 'idle') return [];
  if (status !== 'incomplete') return RUN_FAULTS.map((fault) => ({ key: runKey(kind, fault), message }));
  if (!UNATTENDED.test(workflowId)) return [];
  const reasons = [summary, ...notes, ...failures.map(({ reason }) => reason)].join().toLowerCase();
  const causedBy = PROVIDER_NAMES.filter((name) => reasons.includes(name)).flatMap((name) =>
    PROVIDER_FAULTS.map((fault) => providerKey(name, fault)),
  );
  return [
    { key: runKey(kind, 'incomplete'), severity: 'warning', message, causedBy },
    // The run did finish, so this ends the trouble of an earlier failure. Left open until no symbol has a gap, that
    // would hide the next failure.
    { key: runKey(kind, 'failed'), message },
  ];
}

/** Empty where the run says nothing of the health of its kind. */
async function observe({ workflow }: Client, run: WorkflowExecutionInfo): Promise<Observation[]> {
  if (run.status.name === 'TIMED_OUT') return failed(run, 'timed out.');
  try {
    const result: Result | undefined = await workflow.result(run.workflowId, run.runId);
    return finished(run, result ?? {});
  } catch (error) {
    if (!(error instanceof WorkflowFailedError)) throw error;
    const { cause = error } = error;
    const isTypo =
      cause instanceof ApplicationFailure && cause.type === BAD_INPUT && !UNATTENDED.test(run.workflowId);
    return isTypo ? [] : failed(run, `failed: ${cause.message}`);
  }
}

/**
 * Judges each kind of run by the latest one that has closed after `since`. Child runs show in their parent's result.
 */
export async function watchRuns(client: Client, since: Date): Promise<Report> {
  const query = `TaskQueue = '${TASK_QUEUE}' AND WorkflowType != 'healthCheck' AND CloseTime > '${since.toISOString()}'
    AND ExecutionStatus IN ('Completed', 'Failed', 'TimedOut')`;
  const runs: WorkflowExecutionInfo[] = [];
  for await (const run of client.workflow.list({ query })) if (!run.parentExecution) runs.push(run);
  const byKind = new Map<string, Observation[]>();
  for (const run of runs.sort((a, b) => Number(b.closeTime) - Number(a.closeTime))) {
    if (!byKind.get(kindOf(run))?.length) byKind.set(kindOf(run), await observe(client, run));
  }
  return { topic: 'runs', observations: [...byKind.values()].flat() };
}

/** Whether a run that may bring the data up to date has been at work since that time. */
export async function isCatchingUp({ workflow }: Client, since: Date): Promise<boolean> {
  const { count } = await workflow.count(
    `WorkflowType IN ('backfill', 'dailyEod') AND ExecutionStatus = 'Running' AND StartTime > '${since.toISOString()}'`,
  );
  return count > 0;
}
