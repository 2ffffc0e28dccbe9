import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

export const PRIVATE = 0o700;
/** Others may pass through the folder but not list it. */
export const PASSABLE = 0o711;

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

export function randomId(bytes: number): string {
  return randomBytes(bytes).toString('hex');
}

/** Creates a folder and its parents with exactly this mode, whatever the umask. Existing ones keep theirs. */
export function makeFolder(path: string, mode: number): string {
  if (existsSync(path)) return path;
  makeFolder(dirname(path), mode);
  if (mkdirSync(path, { mode, recursive: true })) chmodSync(path, mode);
  return path;
}

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ESRCH')) return undefined;
    throw error;
  }
}

/** For notes that we can do without: a damaged file counts as a missing one. */
export function readNote<T>(path: string): Partial<T> {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) ?? {};
  } catch {
    return {};
  }
}

/** Replaces a file atomically. Only its owner can read it. */
export function writePrivate(path: string, text: string): void {
  const draft = `${path}.${randomId(4)}`;
  writeFileSync(draft, text, { mode: 0o600, flag: 'wx', flush: true });
  renameSync(draft, path);
}

/** The password kept in this file, generated on first use. */
export function passwordIn(path: string): string {
  const password = readText(path)?.trim();
  if (password) return password;
  writePrivate(path, `${randomId(24)}\n`);
  return passwordIn(path);
}
