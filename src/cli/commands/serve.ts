import type { WorkflowHandle } from '@temporalio/client';
import type { Command } from 'commander';
import { messageOf, UsageError } from '../../base/errors.js';
import { maskPassword } from '../../base/secrets.js';
import type { Summary } from '../../ingest/contract.js';
import { hasRowsToPack } from '../../ingest/pack/pack-rows.js';
import { TICK_KINDS } from '../../market/dataset.js';
import type { App } from '../../runtime/app.js';
import { findHttpUrl } from '../../runtime/http-address.js';
import { startRun } from '../../runtime/runs.js';
import { wantedStreams } from '../../spec/streams.js';
import { applyConfiguredSymbols } from '../../symbols/tracked.js';
import { follow } from '../follow.js';
import { print } from '../output.js';
import { ProgressBar } from '../progress.js';
import { describeSummary } from '../reports.js';
import { EVERYTHING, interruption, SIMULATED, withApp } from '../session.js';

/** Starts the worker, and the work that it is to do unasked. */
async function work(app: App): Promise<{ stopped: Promise<unknown>; history: WorkflowHandle[] }> {
  const [{ startWorker }, { registerSchedules }, { registerSpecSchedules }, { startHistoryFill }] =
    await Promise.all([
      import('../../runtime/worker.js'),
      import('../../runtime/schedules.js'),
      import('../../runtime/spec-schedules.js'),
      import('../../runtime/history-fill.js'),
    ]);
  await applyConfiguredSymbols(app, app.config.symbols);
  const { stopped } = await startWorker(app, { isService: true });
  // Before the schedules, whose first runs may track more symbols and fill those themselves.
  const history = await startHistoryFill(app);
  if (app.config.schedules) await registerSchedules(await app.temporal(), app.config);
  await registerSpecSchedules(app);
  if (await hasRowsToPack(app)) {
    await startRun(app, 'packBars', {}, 'at-start');
    app.log.info('Packing stored bars into blocks, in the background');
  }
  return { stopped, history };
}

async function stream(app: App): Promise<void> {
  const { streams, ticks } = app.config.live;
  if (streams.length > 0 || ticks) await (await import('../../runtime/live.js')).startLive(app);
  (await import('../../runtime/spec-streams.js')).followSpecStreams(app);
}

async function listen(app: App, insist: boolean): Promise<string> {
  return (await import('../../http/server.js')).startServer(app, insist);
}

/** Starts some work behind the probes and metrics of `BARKEEP_METRICS_PORT`, if that is set. */
async function monitored<Result>(app: App, start: (app: App) => Promise<Result>): Promise<Result> {
  const port = app.config.metricsPort;
  if (port === undefined) return start(app);
  const markStarted = await (await import('../../http/monitor.js')).startMonitor(app, port);
  const result = await start(app);
  markStarted();
  return result;
}

function banner({ addresses, config, simulated }: App, url: string): string {
  const flag = simulated ? ' --sandbox' : '';
  const lines = [
    ['Dashboard', `${url}/`],
    ['Health', `${url}/health`],
    ['API', `${url}/v1/bars/AAPL`],
    ['Temporal UI', addresses.temporalUi],
    ['Postgres', maskPassword(addresses.postgres ?? '')],
    ['Sources', config.providers.map(({ name }) => name).join(', ') || 'none'],
    [
      'Streams',
      [...config.live.streams, ...TICK_KINDS.filter((kind) => config.live.ticks?.[kind]?.length)].join(', '),
    ],
    ['Home', config.home],
    ['Try', `${process.env.npm_lifecycle_event ? 'npx ' : ''}barkeep bars AAPL${flag}`],
  ].flatMap(([name, value]) => (value ? [`  ${name?.padEnd(12)} ${value}\n`] : []));
  return `\nBarkeep is up. Ctrl-C stops it.\n${simulated ? `${SIMULATED}\n` : ''}\n${lines.join('')}\n`;
}

async function up(app: App): Promise<void> {
  const interrupted = interruption();
  const other = await findHttpUrl(app.config.home);
  if (other)
    throw new UsageError(
      `Barkeep is already up at ${other}. Stop it, add a "barkeep worker", or set another BARKEEP_HOME.`,
    );
  const url = await listen(app, false);
  const { stopped, history } = await work(app);
  await stream(app);
  await print(banner(app, url));
  let stopping = false;
  for (const backfill of history) {
    follow<Summary>(backfill, new ProgressBar((line) => app.log.info(line))).then(
      (summary) => print(`${describeSummary(summary)}\n`),
      (error) => stopping || app.log.error(`Filling the history: ${messageOf(error)}`),
    );
  }
  await Promise.race([interrupted, stopped]);
  stopping = true;
  app.log.info('Stopping. Unfinished runs go on at the next start');
}

export function addServiceCommands(program: Command): void {
  program
    .command('up')
    .description('run everything: the services, the schedules, the worker and HTTP')
    .action((_: unknown, command: Command) => withApp(command, { start: EVERYTHING, service: true }, up));

  program
    .command('worker')
    .description('run a worker, and register the schedules')
    .action((_: unknown, command: Command) =>
      withApp(command, { start: EVERYTHING, service: true }, async (app) => {
        const interrupted = interruption();
        const { stopped } = await monitored(app, work);
        app.log.info({ simulated: app.simulated }, 'The worker is ready');
        await Promise.race([interrupted, stopped]);
      }),
    );

  program
    .command('serve')
    .description('serve the dashboard, the API and the health checks')
    .action((_: unknown, command: Command) =>
      withApp(command, { start: EVERYTHING, service: true }, async (app) => {
        const interrupted = interruption();
        app.log.info({ url: await listen(app, true), simulated: app.simulated }, 'HTTP is ready');
        await interrupted;
      }),
    );

  program
    .command('stream')
    .description(
      'store live bars, trades, quotes and trade updates, as BARKEEP_STREAM and the spec list them',
    )
    .action((_: unknown, command: Command) =>
      withApp(command, { start: EVERYTHING, service: true }, async (app) => {
        const interrupted = interruption();
        const streams = await wantedStreams(app.database.db, app.config);
        if (streams.length === 0)
          throw new UsageError(
            'No stream is chosen. Set BARKEEP_STREAM to some of alpaca, polygon and orders, list symbols in BARKEEP_STREAM_TRADES or BARKEEP_STREAM_QUOTES, or apply a spec with "stream".',
          );
        await monitored(app, stream);
        app.log.info({ streams, simulated: app.simulated }, 'The streams are started');
        await interrupted;
      }),
    );

  program
    .command('migrate')
    .description("bring the database's schema up to date")
    .action((_: unknown, command: Command) =>
      withApp(command, {}, ({ migrated }) =>
        print(migrated.length > 0 ? `Applied ${migrated.join(', ')}.\n` : 'The schema is up to date.\n'),
      ),
    );
}
