import type { Client, WorkflowExecutionDescription, WorkflowExecutionInfo } from '@temporalio/client';
import { messageOf, NotFoundError, UnavailableError, UsageError } from '../base/errors.js';
import { type Progress, TASK_QUEUE } from '../ingest/contract.js';
import type { App } from './app.js';
import { recentExecutions, runUrl } from './runs.js';

const DEADLINE_MS = 10_000;
/** A query waits for a worker, and there may be none. */
const PROGRESS_DEADLINE_MS = 1000;

export interface RunState {
  readonly id: string;
  readonly type: string;
  readonly status: string;
  readonly started: Date;
  readonly finished: Date | null;
  readonly url: string | null;
  readonly progress: Progress | null;
  readonly result: Readonly<Record<string, unknown>> | null;
  readonly error: string | null;
}

/** For a caller who is waiting: an outage fails soon, and says what is out. */
export async function askTemporal<Result>(
  app: App,
  ask: (client: Client) => Promise<Result>,
): Promise<Result> {
  const unavailable = (error: unknown): never => {
    app.log.warn({ reason: messageOf(error) }, 'Temporal did not answer');
    throw new UnavailableError('Temporal did not answer. See /health, and try again.');
  };
  const client = await app.temporal().catch(unavailable);
  return client
    .withDeadline(Date.now() + DEADLINE_MS, () => ask(client))
    .catch((error: unknown) => (error instanceof UsageError ? Promise.reject(error) : unavailable(error)));
}

/** Workflows of other applications in the namespace are not Barkeep's to show or cancel. */
export async function findRun({ workflow }: Client, id: string): Promise<WorkflowExecutionDescription> {
  const found = await workflow.getHandle(id).describe().catch(unless('WorkflowNotFoundError'));
  if (found?.taskQueue === TASK_QUEUE) return found;
  throw new NotFoundError(
    `There is no run ${JSON.stringify(id)}, or Temporal no longer keeps it. See /v1/runs.`,
  );
}

/** Goes by name, since loading the SDK's classes would slow every command. */
export function unless(name: string): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Error && error.name === name) return undefined;
    throw error;
  };
}

/** As the run stands, without asking a worker for its progress. */
export async function stateOf(
  app: App,
  client: Client,
  info: Omit<WorkflowExecutionInfo, 'raw'>,
): Promise<RunState> {
  const { workflowId: id, runId, type, status, startTime, closeTime } = info;
  // Its next leg has begun since it was listed.
  const isRunning = status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW';
  const state: RunState = {
    id,
    type,
    status: isRunning ? 'running' : status.name.toLowerCase(),
    started: startTime,
    finished: isRunning ? null : (closeTime ?? null),
    url: runUrl(app, id) ?? null,
    progress: null,
    result: null,
    error: null,
  };
  if (status.name !== 'COMPLETED' && status.name !== 'FAILED') return state;
  try {
    return { ...state, result: (await client.workflow.result(id, runId, { followRuns: false })) ?? null };
  } catch (error) {
    if (!(error instanceof Error && error.name === 'WorkflowFailedError')) throw error;
    const cause = error.cause instanceof Error ? (error.cause.cause ?? error.cause) : error;
    return { ...state, error: messageOf(cause) };
  }
}

async function withProgress(client: Client, state: RunState): Promise<RunState> {
  if (state.status !== 'running') return state;
  const progress = await client
    .withDeadline(Date.now() + PROGRESS_DEADLINE_MS, () =>
      client.workflow.getHandle(state.id).query<Progress>('progress'),
    )
    .catch(() => null);
  return { ...state, progress };
}

export function listRuns(app: App, most: number): Promise<RunState[]> {
  return askTemporal(app, async (client) => {
    const listed = await recentExecutions(client, most);
    return Promise.all(listed.map(async (info) => withProgress(client, await stateOf(app, client, info))));
  });
}

export function describeRun(app: App, id: string): Promise<RunState> {
  return askTemporal(app, async (client) =>
    withProgress(client, await stateOf(app, client, await findRun(client, id))),
  );
}

/** A run that is over is left as it is. */
export function cancelRun(app: App, id: string): Promise<RunState> {
  return askTemporal(app, async (client) => {
    await findRun(client, id);
    await client.workflow.getHandle(id).cancel().catch(unless('WorkflowNotFoundError'));
    return stateOf(app, client, await findRun(client, id));
  });
}
