// Barkeep as its users meet it: a process, with arguments, variables and signals.
import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import type { Env } from '../../src/base/env.js';
import { newHome, PACKAGE_ROOT, PATIENTLY } from '../runtime/embedded/harness.js';
import { type Options, startBarkeep } from '../support/barkeep.js';

export { PATIENTLY };

export const MAIN = join(PACKAGE_ROOT, 'dist/bundle/cli/main.js');
export const JANUARY = ['--from', '2025-01-02', '--to', '2025-01-31'];
export const JSON_FORMAT = ['--format', 'json'];
/** Nothing listens on port 1. */
export const NOWHERE = '127.0.0.1:1';

/** What finds programs and packages. Keys and servers in the developer's shell stay out. */
const INHERITED =
  /^(PATH|HOME|TZ|XDG_CACHE_HOME|BARKEEP_(CACHE_DIR|\w+_BIN)|(PIP|NPM_CONFIG)_\w+|\w+_PROXY|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE)$/i;
const machineEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));

interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** Starts a program in a process group of its own, which ends with the test. */
export function launch(program: string, args: string[], env: Env, options: SpawnOptions = {}) {
  const child = spawn(program, args, {
    // No .env lies here.
    cwd: import.meta.dirname,
    env: { ...machineEnv, YAHOO_ENABLED: String('YAHOO_BASE_URL' in env), BARKEEP_PORT: '0', ...env },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, 'close').then(([code]): Outcome => ({ code, ...output }));
  const isRunning = () => child.exitCode === null && child.signalCode === null;

  function signal(name: NodeJS.Signals): Promise<Outcome> {
    if (isRunning()) process.kill(-Number(child.pid), name);
    return exited;
  }
  onTestFinished(async () => void (await signal('SIGKILL')));

  return {
    output,
    exited,
    signal,
    /** Waits for a pattern on either stream, and returns its first group. */
    async printed(pattern: RegExp, timeout = PATIENTLY.timeout): Promise<string> {
      const text = () => output.stdout + output.stderr;
      await vi
        .waitUntil(() => pattern.test(text()) || !isRunning(), { ...PATIENTLY, timeout })
        .catch(() => {});
      expect(text()).toMatch(pattern);
      return pattern.exec(text())?.[1] ?? '';
    },
  };
}

export const start = (env: Env, ...args: string[]) => launch(process.execPath, [MAIN, ...args], env);
export const cli = (env: Env, ...args: string[]) => start(env, ...args).exited;

/** What a command that must succeed prints. */
export async function stdoutOf(running: Promise<Outcome>): Promise<string> {
  const { code, stdout, stderr } = await running;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

export const json = async (env: Env, ...args: string[]) =>
  JSON.parse(await stdoutOf(cli(env, ...args, ...JSON_FORMAT)));

export async function startWorkerProcess(env: Env) {
  const worker = start(env, 'worker');
  await worker.printed(/The worker is ready/);
  return worker;
}

export const logLines = (stderr: string) =>
  stderr
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The shared servers and a sandbox, on the real clock as a process is, and with no work that was not asked for. */
export async function externalServers({ env, ...options }: Options = {}) {
  const home = await newHome();
  return startBarkeep({
    now: new Date().toISOString(),
    worker: false,
    env: { BARKEEP_HOME: home, ENABLE_HISTORICAL_BACKFILL: 'false', BARKEEP_SCHEDULES: 'false', ...env },
    ...options,
  });
}
