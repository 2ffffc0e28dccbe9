import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../base/errors.js';
import { readNote, writePrivate } from '../files.js';
import { logFile, runFolder } from '../home.js';
import { identify, type ProcessId, terminate } from '../processes.js';
import { type Endpoints, type Notify, type Program, TITLES } from '../protocol.js';
import { choosePorts, type Ports, rememberPorts } from './ports.js';
import type { Launch, Recipe } from './recipe.js';
import { ServerLog } from './server-log.js';

const POLL_MS = 20;
/** Long enough for Postgres to replay its log after a crash in a bulk load. */
const READY_TIMEOUT_MS = 300_000;
const MAX_LAUNCHES = 6;
const RETRY_MS = 200;
const MAX_RESTART_DELAY_MS = 30_000;
const PORT_TAKEN = /address already in use/i;

/** Lets a later supervisor end a server that outlived this one. A copy of a home must not end the original's. */
type PidFile = ProcessId & { home: string };

/** Keeps one server running, from the first request for it until `stop`. */
export class Service {
  /** Empty while the server is down. */
  endpoints: Endpoints = {};

  readonly #recipe: Recipe;
  readonly #home: string;
  readonly #notify: Notify;
  readonly #title: string;
  readonly #pidFile: string;
  readonly #orphanEnded: Promise<void>;
  #process: ProcessId | undefined;
  #starting: Promise<Endpoints> | undefined;
  /** Fixed once a client has been told of them. */
  #ports: Ports | undefined;
  #stopping = false;

  constructor(recipe: Recipe, home: string, notify: Notify) {
    this.#recipe = recipe;
    this.#home = home;
    this.#notify = notify;
    this.#title = TITLES[recipe.name];
    this.#pidFile = join(runFolder(home), `${recipe.name}.json`);
    const { pid, startTime, home: owner } = readNote<PidFile>(this.#pidFile);
    this.#orphanEnded =
      pid && owner === home ? terminate({ pid, startTime }, recipe.shutdown) : Promise.resolve();
  }

  start(program: Program): Promise<Endpoints> {
    this.#starting ??= this.#launchUntilReady(program).catch((error) => {
      this.#starting = undefined;
      throw error;
    });
    return this.#starting;
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    await Promise.allSettled([this.#orphanEnded, this.#starting]);
    await this.#endProcess();
  }

  async #launchUntilReady(program: Program): Promise<Endpoints> {
    await this.#orphanEnded;
    const home = this.#home;
    for (let launches = 1; ; launches++) {
      this.#assertWanted();
      const ports = this.#ports ?? (await choosePorts(home, this.#recipe.preferredPorts));
      const launch = await this.#recipe.prepare({ home, program, ports, notify: this.#notify });
      const output = await this.#launch(program, launch);
      if (output === undefined) {
        this.#ports = ports;
        this.endpoints = launch.endpoints;
        rememberPorts(home, ports);
        const [port] = Object.values(ports);
        this.#notify('info', `Started ${program.title} on port ${port}, from ${program.origin}.`);
        return launch.endpoints;
      }
      const curable = PORT_TAKEN.test(output) || launch.recover?.(output);
      if (!curable || launches === MAX_LAUNCHES) throw this.#failure(output);
      await sleep(RETRY_MS * launches);
    }
  }

  /** Resolves to nothing once the server is ready, or to its output if it never gets there. */
  async #launch(program: Program, launch: Launch): Promise<string | undefined> {
    this.#assertWanted();
    const log = new ServerLog(logFile(this.#home, this.#recipe.name));
    try {
      const child = await this.#spawn(program, launch, log);
      const alive = (): boolean => child.exitCode === null && child.signalCode === null;
      const deadline = performance.now() + READY_TIMEOUT_MS;
      while (alive() && !launch.readyLine.test(log.read())) {
        this.#assertWanted();
        if (performance.now() > deadline) throw this.#failure(`${log.read()}\nIt never became ready.`);
        await sleep(POLL_MS);
      }
      if (alive()) await launch.afterReady?.();
      if (!alive()) return log.read();
      child.once('exit', (code, signal) => void this.#restart(program, signal ?? `exit code ${code}`));
      return undefined;
    } catch (error) {
      await this.#endProcess();
      throw error;
    } finally {
      log.close();
    }
  }

  async #spawn(program: Program, { args, env, account }: Launch, log: ServerLog): Promise<ChildProcess> {
    const child = spawn(program.path, args, {
      ...account,
      env: { ...process.env, ...env },
      stdio: ['ignore', log.descriptor, log.descriptor],
    });
    if (child.pid !== undefined) {
      this.#process = identify(child.pid);
      writePrivate(this.#pidFile, JSON.stringify({ ...this.#process, home: this.#home } satisfies PidFile));
    }
    await once(child, 'spawn');
    return child;
  }

  async #restart(program: Program, cause: string): Promise<void> {
    this.endpoints = {};
    this.#starting = undefined;
    if (!this.#stopping) this.#notify('warn', `${this.#title} has died (${cause}); restarting it.`);
    for (let delay = RETRY_MS; ; delay = Math.min(delay * 2, MAX_RESTART_DELAY_MS)) {
      await sleep(delay);
      if (this.#stopping) return;
      try {
        await this.start(program);
        return;
      } catch (error) {
        if (!this.#stopping) this.#notify('warn', messageOf(error));
      }
    }
  }

  async #endProcess(): Promise<void> {
    if (this.#process) await terminate(this.#process, this.#recipe.shutdown);
  }

  #assertWanted(): void {
    if (this.#stopping) throw new Error(`${this.#title} is no longer wanted.`);
  }

  #failure(output: string): Error {
    const lastLines = output.trim().split('\n').slice(-5).join('\n');
    const path = logFile(this.#home, this.#recipe.name);
    return new Error(`${this.#title} did not start. Its log, ${path}, ends:\n${lastLines}`);
  }
}
