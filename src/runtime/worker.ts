import { existsSync } from 'node:fs';
import {
  DefaultLogger,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
} from '@temporalio/worker';
import type { Logger } from 'pino';
import { createAccountActivities } from '../../activities/accounts.js';
import { createAlertActivities } from '../../activities/alerts.js';
import { createChainActivities } from '../../activities/chains.js';
import { createFundamentalsActivities } from '../../activities/fundamentals.js';
import { createHealthActivities } from '../../activities/health.js';
import { createHistoryActivities } from '../../activities/history.js';
import { createIngestActivities } from '../../activities/ingest.js';
import { createPackActivities } from '../../activities/pack.js';
import { createQualityActivities } from '../../activities/quality.js';
import { createSpecActivities } from '../../activities/spec.js';
import { createSymbolActivities } from '../../activities/symbols.js';
import { builtPath } from '../base/built.js';
import { messageOf } from '../base/errors.js';
import { providerQueue, TASK_QUEUE } from '../ingest/contract.js';
import { LANES_PER_WORKER } from '../ingest/plan/pass.js';
import { saveConfiguredChains, wantedChains } from '../spec/chains.js';
import { announceWorker } from '../store/runs/workers.js';
import type { App } from './app.js';
import { accountContext, type ContextOptions, createIngestContext } from './contexts.js';
import { inspectHealth } from './health-watch.js';
import { retryHoles } from './history-fill.js';
import { temporalMetricsBuffer } from './metrics/temporal.js';
import { registerSpecSchedules } from './spec-schedules.js';

export function workflowBundlePath(): string {
  const path = builtPath('workflow-bundle.js');
  if (!existsSync(path)) throw new Error('The workflow bundle is missing. Build it with: npm run build');
  return path;
}

let runtimeInstalled = false;

/** Sends the SDK's logs through ours, and keeps it from taking over the process's signals. */
export function installRuntime(log: Logger): void {
  if (runtimeInstalled) return;
  runtimeInstalled = true;
  Runtime.install({
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
      metrics: { buffer: temporalMetricsBuffer() },
    },
    logger: new DefaultLogger('WARN', ({ level, message, meta }) => {
      // The providers' queues are meant to carry activities only.
      if (message.startsWith('No workflows registered')) return;
      const { workflowId, activityType, attempt, error } = meta ?? {};
      const fields = { workflowId, activityType, attempt, reason: error && messageOf(error) };
      log[level === 'ERROR' ? 'error' : 'warn'](fields, message);
    }),
  });
}

interface WorkerOptions extends ContextOptions {
  /** Whether it is here to stay, and so fills holes in the history unasked and says which chains are wanted. */
  readonly isService?: boolean;
}

/** Works until the app closes. `stopped` rejects if the worker dies before that. */
export async function startWorker(
  app: App,
  options: WorkerOptions = {},
): Promise<{ stopped: Promise<unknown> }> {
  installRuntime(app.log);
  await app.temporal();
  const context = await createIngestContext(app, options);
  if (options.isService) await saveConfiguredChains(app.database.db, app.config);
  const { namespace, apiKey, tls } = app.config.temporal;
  const connection = await NativeConnection.connect({ address: app.addresses.temporal, apiKey, tls });
  app.onClose(() => connection.close());

  const shared = {
    connection,
    namespace,
    activities: {
      ...createIngestActivities(context),
      ...createPackActivities(context),
      ...createSymbolActivities(context),
      ...createQualityActivities({ ...context, settings: app.config.quality }),
      ...createFundamentalsActivities(context),
      ...createChainActivities({ ...context, wantedChains: () => wantedChains(app.database.db, app.config) }),
      ...createAccountActivities(accountContext(app, context)),
      ...createSpecActivities({ ...context, env: app.config.env, simulated: app.simulated }, () =>
        registerSpecSchedules(app),
      ),
      ...createAlertActivities(app),
      ...createHealthActivities(() => inspectHealth(app)),
      ...createHistoryActivities(options.isService ? () => retryHoles(app) : undefined),
    },
    // Cancellation reaches an activity with the answer to a heartbeat.
    maxHeartbeatThrottleInterval: '1 second',
  } as const;
  const workers = await Promise.all([
    Worker.create({
      ...shared,
      taskQueue: TASK_QUEUE,
      workflowBundle: { codePath: workflowBundlePath() },
      maxCachedWorkflows: 100,
      stickyQueueScheduleToStartTimeout: '3 seconds',
    }),
    ...[...context.providers.keys()].map((source) =>
      Worker.create({
        ...shared,
        taskQueue: providerQueue(source),
        maxConcurrentActivityTaskExecutions: LANES_PER_WORKER,
      }),
    ),
  ]);
  const running = workers.map((worker) => worker.run());
  app.onClose(async () => {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
    await Promise.allSettled(running);
  });
  const stopped = Promise.all(running);
  stopped.catch((error) => app.log.error({ reason: messageOf(error) }, 'The worker has stopped'));
  app.onClose(await announceWorker(app.database));
  return { stopped };
}
