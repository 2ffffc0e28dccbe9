/**
 * A home's lock is a folder that holds one uniquely named socket, on which its supervisor listens.
 *
 * Renaming a folder onto the lock succeeds only while the lock is missing or empty, so one contender wins. A
 * socket that refuses connections has lost its owner, and deleting it by its own name can never evict a
 * successor. No process id is involved, so none can be mistaken.
 */
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { connect, type Server, type Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { hasCode, randomId } from './files.js';
import { runFolder } from './home.js';

/** The limit on macOS. Linux allows 107, and both truncate a longer path without a word. */
const MAX_SOCKET_PATH_BYTES = 103;

function lockFolder(home: string): string {
  return join(runFolder(home), 'lock');
}

/** Connects to the home's supervisor, if one is alive. */
export async function connectToOwner(home: string): Promise<Socket | undefined> {
  const [path] = socketsIn(lockFolder(home));
  return path === undefined ? undefined : tryConnect(path);
}

/** Makes `server` the home's supervisor and returns how to resign, or nothing if the home has one. */
export async function takeLock(home: string, server: Server): Promise<(() => void) | undefined> {
  const id = randomId(6);
  const lock = lockFolder(home);
  const draft = `${lock}.${id}`;
  mkdirSync(draft);
  try {
    await withShortPath(join(draft, id), (path) => once(server.listen(path), 'listening'));
    while (!tryRename(draft, lock)) {
      for (const path of socketsIn(lock)) {
        if ((await tryConnect(path))?.destroy()) return undefined;
        rmSync(path, { force: true });
      }
    }
    return () => rmSync(join(lock, id), { force: true });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function socketsIn(lock: string): string[] {
  try {
    return readdirSync(lock).map((name) => join(lock, name));
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
}

function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOTEMPTY', 'EEXIST')) return false;
    throw error;
  }
}

function tryConnect(socketPath: string): Promise<Socket | undefined> {
  return withShortPath(socketPath, async (path) => {
    const socket = connect(path);
    try {
      await once(socket, 'connect');
      return socket;
    } catch (error) {
      if (hasCode(error, 'ECONNREFUSED', 'ECONNRESET', 'ENOENT', 'ENOTSOCK')) return undefined;
      throw error;
    }
  });
}

/** Reaches a socket in a deep folder through a private, short-lived link. */
async function withShortPath<T>(path: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return use(path);
  // Not os.tmpdir(), which can be just as deep.
  const shortcut = mkdtempSync('/tmp/barkeep-socket-');
  try {
    symlinkSync(dirname(path), join(shortcut, 'to'));
    return await use(join(shortcut, 'to', basename(path)));
  } finally {
    rmSync(shortcut, { recursive: true, force: true });
  }
}
