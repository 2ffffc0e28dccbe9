import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Env } from '../../base/env.js';
import { messageOf, UsageError } from '../../base/errors.js';
import { Connection, reachSupervisor } from './connection.js';
import { assertOwnHome, logFile, prepareHome, runFolder } from './home.js';
import { connectToOwner } from './lock.js';
import { identify, type ProcessId, waitForExit } from './processes.js';
import type { Endpoints, Notify, ServiceName } from './protocol.js';

const MAX_ATTEMPTS = 5;
const EXIT_TIMEOUT_MS = 5000;

interface LeaseOptions {
  home: string;
  services: readonly ServiceName[];
  notify: Notify;
  /** Where to read PATH and the settings that locate programs. Defaults to `process.env`. */
  env?: Env;
}

export interface Lease {
  /** The services asked for. Redis is absent if it could not be run. */
  endpoints: Endpoints;
  /** If this is the home's last lease, resolves once its servers and their supervisor have exited. */
  release(): Promise<void>;
}

interface Hold {
  connection: Connection;
  supervisor: ProcessId;
  endpoints: Endpoints;
}

/** Starts those of the services that the home is not running yet, and keeps them running until released. */
export async function leaseServices(options: LeaseOptions): Promise<Lease> {
  if (options.services.length === 0) return { endpoints: {}, release: async () => {} };
  if (process.platform === 'win32') {
    throw new UsageError(
      'The embedded services do not run on Windows. Use WSL, or set DATABASE_URL, REDIS_URL and TEMPORAL_ADDRESS.',
    );
  }
  const settled = { ...options, home: prepareHome(options.home) };
  const first = await acquire(settled);
  let current: Promise<Hold | undefined> = Promise.resolve(first);
  let released: Promise<void> | undefined;

  // Servers that outlive a killed supervisor would be neither restarted nor stopped, so a holder replaces it.
  async function renewWhenLost(hold: Hold | undefined): Promise<void> {
    if (!hold) return;
    await hold.connection.closed;
    if (released) return;
    current = renew(settled, first.endpoints);
    void current.then(renewWhenLost);
  }
  void renewWhenLost(first);

  return {
    endpoints: first.endpoints,
    release: () => (released ??= current.then((hold) => hold && letGo(hold, settled))),
  };
}

/** What the home is running now. Starts nothing, and keeps nothing running. */
export async function runningServices(home: string): Promise<Endpoints> {
  if (!existsSync(runFolder(home))) return {};
  assertOwnHome(home);
  const socket = await connectToOwner(resolve(home));
  if (!socket) return {};
  const connection = new Connection(socket);
  const running = await connection.ask({ type: 'status' }, (reply) => reply.type === 'running' && reply);
  connection.close();
  return running?.endpoints ?? {};
}

async function acquire(options: LeaseOptions): Promise<Hold> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const connection = await reachSupervisor(options.home, options.notify);
    const running = await connection.ask({ type: 'lease' }, (reply) => reply.type === 'running' && reply);
    // A supervisor that is shutting down grants nothing, and hangs up when the home is free for the next.
    if (!running) continue;
    const hold: Hold = { connection, supervisor: identify(running.pid), endpoints: {} };
    try {
      const parts = await Promise.all(
        options.services.map((service) =>
          running.endpoints[service]
            ? { [service]: running.endpoints[service] }
            : start(service, connection, options),
        ),
      );
      if (!parts.includes(undefined)) return { ...hold, endpoints: Object.assign({}, ...parts) };
    } catch (error) {
      await letGo(hold, options);
      throw error;
    }
  }
  throw new Error(
    `The supervisor of the embedded services keeps exiting. See ${logFile(options.home, 'supervisor')}.`,
  );
}

/** Resolves to nothing if the supervisor exits first. */
async function start(
  service: ServiceName,
  connection: Connection,
  { env = process.env, notify }: LeaseOptions,
): Promise<Endpoints | undefined> {
  try {
    const { findProgram } = await import('./programs/find.js');
    const program = await findProgram(service, env, notify);
    const outcome = await connection.ask(
      { type: 'start', service, program },
      (reply) => 'service' in reply && reply.service === service && reply,
    );
    if (outcome?.type === 'failed') throw new Error(outcome.reason);
    return outcome?.endpoints;
  } catch (error) {
    if (service !== 'redis' || error instanceof UsageError) throw error;
    notify('warn', `Running without the cache. ${messageOf(error)}`);
    return {};
  }
}

async function renew(options: LeaseOptions, before: Endpoints): Promise<Hold | undefined> {
  const { notify } = options;
  notify('warn', 'The supervisor of the embedded services has died; starting another.');
  try {
    const hold = await acquire({ ...options, services: options.services.filter((name) => before[name]) });
    if (JSON.stringify(hold.endpoints) !== JSON.stringify(before)) {
      notify('warn', 'An embedded service could not come back at its old address. Restart Barkeep.');
    }
    return hold;
  } catch (error) {
    notify('warn', `The embedded services are down. ${messageOf(error)}`);
    return undefined;
  }
}

async function letGo({ connection, supervisor }: Hold, options: LeaseOptions): Promise<void> {
  const outcome = await connection.ask({ type: 'release' }, (reply) => reply.type === 'released' && reply);
  if (outcome?.last) await connection.closed.then(() => waitForExit(supervisor, EXIT_TIMEOUT_MS));
  connection.close();
  // The supervisor died before it could stop its servers. An empty lease has a new one do it.
  if (!outcome && existsSync(runFolder(options.home))) {
    await letGo(await acquire({ ...options, services: [] }), options);
  }
}
