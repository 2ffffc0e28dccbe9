import { existsSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { Env } from '../base/env.js';
import { App } from '../runtime/app.js';
import { type Config, loadConfig, loadSandboxConfig, sandboxHome } from '../runtime/config.js';
import { readDotenv } from '../runtime/dotenv.js';
import { runningServices, type ServiceName } from '../runtime/embedded/index.js';
import { createLogger } from '../runtime/logger.js';
import { hintAtSandbox, tell } from './output.js';

export const SIMULATED = 'Simulated data from the sandbox. These are not real prices.';

const NO_PROVIDERS: Env = { YAHOO_ENABLED: 'false', HISTORICAL_DATA_SOURCE: undefined };

function readEnv(): Env {
  return { ...readDotenv(resolve('.env')), ...process.env };
}

/**
 * Whether a command given without `--sandbox` can only mean the demo: it is running, and there is no real
 * data, server or key that could be meant instead.
 */
async function meansRunningDemo(config: Config): Promise<boolean> {
  const demo = sandboxHome(config.env);
  if (config.databaseUrl || config.providers.some(({ keyHash }) => keyHash) || !existsSync(demo))
    return false;
  const hasRealData = readdirSync(config.home).includes('postgres');
  return !hasRealData && (await runningServices(demo)).postgres !== undefined;
}

/** The configuration for a command, and what to call once it is done with it. */
export async function configFor(
  command: Command,
  needs: Needs,
): Promise<{ config: Config; close(): unknown }> {
  const env = readEnv();
  const close = (): void => undefined;
  if (!command.optsWithGlobals<{ sandbox?: boolean }>().sandbox) {
    const config = loadConfig(env);
    if (needs.service || !(await meansRunningDemo(config))) return { config, close };
  }
  hintAtSandbox();
  if (!needs.start) return { config: loadSandboxConfig(env, NO_PROVIDERS), close };
  const sandbox = await (await import('../sandbox/index.js')).startSandbox({ demoAccount: true });
  try {
    return { config: loadSandboxConfig(env, sandbox.env), close: () => sandbox.close() };
  } catch (error) {
    await sandbox.close();
    throw error;
  }
}

interface Needs {
  /** The embedded services to start besides Postgres. A command that names none calls no provider. */
  readonly start?: readonly ServiceName[];
  /** A command that runs until it is stopped, and logs as it goes. */
  readonly service?: boolean;
}

export const EVERYTHING: readonly ServiceName[] = ['postgres', 'redis', 'temporal'];

/** Opens the app for the length of a command. */
export async function withApp(
  command: Command,
  needs: Needs,
  use: (app: App) => Promise<void>,
): Promise<void> {
  const { config, close } = await configFor(command, needs);
  const log = createLogger(config.logLevel ?? (needs.service ? 'info' : 'error'));
  try {
    const app = await App.open(config, {
      log,
      start: needs.start,
      notify: (level, message) => {
        if (needs.service) log[level](message);
        else if (level === 'warn' || needs.start) tell(message);
      },
    });
    try {
      if (app.simulated && !needs.service) tell(SIMULATED);
      await use(app);
    } finally {
      await app.close();
    }
  } finally {
    await close();
  }
}

/** npm passes a Ctrl-C on, so one key press can arrive twice. */
const REPEAT_MS = 1000;

/** Resolves on the first signal to stop. A later one ends the process at once. */
export function interruption(): Promise<NodeJS.Signals> {
  return new Promise((stop) => {
    let first: number | undefined;
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(signal, () => {
        first ??= performance.now();
        if (performance.now() - first > REPEAT_MS) process.exit(1);
        stop(signal);
      });
    }
  });
}
