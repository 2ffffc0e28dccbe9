import { spawn } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { builtPath } from '../../base/built.js';
import { logFile } from './home.js';
import { connectToOwner } from './lock.js';
import { type Notify, type Reply, type Request, receive, send } from './protocol.js';

const SUPERVISOR = builtPath('src/runtime/embedded/supervisor/main.js');

/** A client's line to a home's supervisor. */
export class Connection {
  readonly closed: Promise<undefined>;
  readonly #socket: Socket;
  readonly #listeners = new Set<(reply: Reply) => void>();

  constructor(socket: Socket, notify?: Notify) {
    this.#socket = socket;
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(undefined)));
    receive<Reply>(socket, (reply) => {
      if (reply.type === 'notice') notify?.(reply.level, reply.message);
      for (const listener of this.#listeners) listener(reply);
    });
  }

  /** Resolves to the first reply that `pick` makes something of, or to nothing if the supervisor exits. */
  ask<T>(request: Request, pick: (reply: Reply) => T | false): Promise<T | undefined> {
    const answer = new Promise<T>((resolve) => {
      const listener = (reply: Reply): void => {
        const picked = pick(reply);
        if (picked === false) return;
        this.#listeners.delete(listener);
        resolve(picked);
      };
      this.#listeners.add(listener);
    });
    send(this.#socket, request);
    return Promise.race([answer, this.closed]);
  }

  close(): void {
    this.#socket.destroy();
  }
}

/** Connects to the home's supervisor, starting one if there is none. */
export async function reachSupervisor(home: string, notify: Notify): Promise<Connection> {
  for (;;) {
    const socket = await connectToOwner(home);
    if (socket) return new Connection(socket, notify);
    await launchSupervisor(home);
  }
}

/** Resolves once the new process listens, or has exited because another took the home first. */
function launchSupervisor(home: string): Promise<void> {
  if (!existsSync(SUPERVISOR)) throw new Error(`${SUPERVISOR} is missing. Run \`npm run build\`.`);
  const logPath = logFile(home, 'supervisor');
  const log = openSync(logPath, 'a', 0o600);
  const child = spawn(process.execPath, [SUPERVISOR, home], {
    // In a session of its own, so that Ctrl-C cannot take the servers from under a client that is winding down.
    detached: true,
    cwd: '/',
    // It outlives this process and serves others, so it gets none of our keys or settings.
    env: { PATH: process.env.PATH, LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
    stdio: ['ignore', log, log, 'ipc'],
  });
  closeSync(log);
  return new Promise((resolve, reject) => {
    child.once('error', reject);
    child.once('message', () => {
      child.unref();
      if (child.connected) child.disconnect();
      resolve();
    });
    child.once('exit', (code) => {
      if (code === 0) resolve();
      else reject(new Error(`The supervisor of the embedded services failed to start. See ${logPath}.`));
    });
  });
}
