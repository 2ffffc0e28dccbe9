import { realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, UsageError } from '../../base/errors.js';
import { makeFolder, PASSABLE, PRIVATE } from './files.js';

/** Root's files go here rather than under /root, which is closed to the user that Postgres runs as. */
export const SYSTEM_HOME = '/var/lib/barkeep';

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

export function defaultHome(): string {
  return isRoot() ? SYSTEM_HOME : join(homedir(), '.barkeep');
}

export function runFolder(home: string): string {
  return join(home, 'run');
}

export function logFile(home: string, name: string): string {
  return join(home, 'logs', `${name}.log`);
}

/** Creates the home if need be and returns its real path. */
export function prepareHome(home: string): string {
  try {
    makeFolder(resolve(home), isRoot() ? PASSABLE : PRIVATE);
    makeFolder(runFolder(home), PRIVATE);
    makeFolder(join(home, 'logs'), PRIVATE);
  } catch (error) {
    throw new UsageError(
      `Cannot keep data in ${home} (${messageOf(error)}). Set BARKEEP_HOME to a folder that you can write to.`,
    );
  }
  assertOwnHome(home);
  return realpathSync(home);
}

/** Whoever owns the run folder decides which servers we are sent to. */
export function assertOwnHome(home: string): void {
  const owner = statSync(runFolder(home)).uid;
  if (owner === process.getuid?.()) return;
  throw new UsageError(
    `${home} is the Barkeep home of another user (uid ${owner}). Run as that user, or set BARKEEP_HOME to a folder of your own.`,
  );
}
