import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import { messageOf, UsageError } from '../base/errors.js';
import { BAD_INPUT, type Progress } from '../ingest/contract.js';
import type { App } from '../runtime/app.js';
import { runUrl, startRun, type WorkflowType } from '../runtime/runs.js';
import { countWorkers } from '../store/runs/workers.js';
import { type Format, print, printJson, tell } from './output.js';
import { ProgressBar } from './progress.js';
import { interruption } from './session.js';

const POLL_MS = 500;

export interface RunOptions {
  readonly detach?: boolean;
  readonly format: Format;
  /** What its progress counts, if not bars. */
  readonly noun?: string;
}

/** Waits for a run's result, showing its progress. `tick` is called between looks. */
export async function follow<Result>(
  handle: WorkflowHandle,
  bar: ProgressBar,
  tick?: () => Promise<void>,
): Promise<Result> {
  let over = false;

  async function watch(): Promise<never> {
    for (;;) {
      await sleep(POLL_MS, undefined, { ref: false });
      if (over) return new Promise(() => undefined);
      await tick?.();
      // A query waits for a worker, so it must not hold up the tick that would start one.
      const look = handle.query<Progress>('progress').catch(() => undefined);
      const progress = await Promise.race([look, sleep(4 * POLL_MS, undefined, { ref: false })]);
      if (progress && !over) bar.show(progress);
    }
  }

  try {
    return await Promise.race([handle.result(), watch()]);
  } catch (error) {
    const cause = error instanceof Error && error.name === 'WorkflowFailedError' ? error.cause : undefined;
    if (!(cause instanceof Error)) throw error;
    if ('type' in cause && cause.type === BAD_INPUT) throw new UsageError(cause.message);
    if (cause.name === 'CancelledFailure') {
      throw new Error('Cancelled. What was fetched is stored, and the same command goes on from there.');
    }
    throw new Error(`The run failed: ${messageOf(cause.cause ?? cause)}`);
  } finally {
    over = true;
    bar.clear();
  }
}

/** Runs a workflow to its end, on a worker of this process if there is no other. Undefined when detached. */
export async function runWorkflow<Result>(
  app: App,
  type: WorkflowType,
  input: object,
  { detach, format, noun }: RunOptions,
): Promise<Result | undefined> {
  const hasWorker = async (): Promise<boolean> => (await countWorkers(app.database.db).catch(() => 1)) > 0;
  if (detach) {
    const { workflowId } = await startRun(app, type, input);
    const url = runUrl(app, workflowId);
    await (format === 'json' ? printJson({ workflowId, url }) : print(`${workflowId}\n`));
    tell(
      (await hasWorker())
        ? `Started${url ? `: ${url}` : '.'}`
        : 'Queued. It starts when a worker does: barkeep up',
    );
    return undefined;
  }

  let working = false;
  async function ensureWorker(): Promise<void> {
    if (working || (await hasWorker())) return;
    working = true;
    await (await import('../runtime/worker.js')).startWorker(app);
  }

  await ensureWorker();
  // Before the run starts, or a Ctrl-C in between would end this process and leave the run going.
  const interrupted = interruption();
  const handle = await startRun(app, type, input);
  void interrupted.then(async () => {
    tell('Cancelling...');
    await handle.cancel().catch(() => undefined);
  });
  return follow<Result>(handle, new ProgressBar(tell, noun), ensureWorker);
}
