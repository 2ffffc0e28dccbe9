import { createHash } from 'node:crypto';
import type { Client, WorkflowExecutionInfo, WorkflowHandle } from '@temporalio/client';
import { TASK_QUEUE } from '../ingest/contract.js';
import type { App } from './app.js';

export type WorkflowType =
  | 'backfill'
  | 'dailyEod'
  | 'symbolSync'
  | 'specSync'
  | 'qualityCheck'
  | 'fundamentalsSync'
  | 'optionChains'
  | 'accountMonitor'
  | 'orderMonitor'
  | 'healthCheck'
  | 'historyFill'
  | 'packBars';

export function fingerprint(value: unknown, digits: number): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, digits);
}

/** Starts a workflow, or joins the one that is already doing the same. */
export async function startRun(
  app: App,
  type: WorkflowType,
  input: object,
  name?: string,
): Promise<WorkflowHandle> {
  const { workflow } = await app.temporal();
  const workflowId = `${type}-${name ?? fingerprint(input, 12)}`;
  return workflow.start(type, {
    workflowId,
    taskQueue: TASK_QUEUE,
    args: [input],
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
}

export function runUrl({ addresses, config }: App, workflowId: string): string | undefined {
  const path = `/namespaces/${encodeURIComponent(config.temporal.namespace)}/workflows/${encodeURIComponent(workflowId)}`;
  return addresses.temporalUi && addresses.temporalUi + path;
}

interface RunListing {
  readonly id: string;
  readonly status: string;
  readonly started: string;
  readonly result: string | null;
}

/** These run every minute or all the time, and would leave no room for the rest. */
const FREQUENT = "'healthCheck', 'accountMonitor', 'orderMonitor', 'historyFill'";

export async function recentExecutions({ workflow }: Client, most: number): Promise<WorkflowExecutionInfo[]> {
  const found: WorkflowExecutionInfo[] = [];
  const query = `TaskQueue = '${TASK_QUEUE}' AND ExecutionStatus != 'ContinuedAsNew' AND WorkflowType NOT IN (${FREQUENT})`;
  for await (const info of workflow.list({ query, pageSize: most })) if (found.push(info) === most) break;
  return found;
}

export async function recentRuns(app: App, most: number): Promise<RunListing[]> {
  const client = await app.temporal();
  const list = async ({
    workflowId,
    runId,
    status,
    startTime,
  }: WorkflowExecutionInfo): Promise<RunListing> => {
    const result: { message?: string } | undefined =
      status.name === 'COMPLETED' ? await client.workflow.result(workflowId, runId) : undefined;
    return {
      id: workflowId,
      status: status.name.toLowerCase(),
      started: startTime.toISOString(),
      result: result?.message ?? null,
    };
  };
  return Promise.all((await recentExecutions(client, most)).map(list));
}
