import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, readText } from './files.js';

const POLL_MS = 20;

/**
 * When a running process started, as opaque text; nothing if it has ended. Ids are reused, but an id together
 * with its start time names one process only.
 */
function startTimeOf(pid: number): string | undefined {
  if (process.platform !== 'linux') {
    const [state, ...start] = ps(pid, 'state=,lstart=').split(/\s+/);
    return !state || state.startsWith('Z') ? undefined : start.join(' ');
  }
  const stat = readText(`/proc/${pid}/stat`);
  if (!stat) return undefined;
  // See proc(5). The fields before these end with the program's name, which may itself hold spaces.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
  // A process shows as a zombie once its first thread ends, but keeps its ports until the last one does.
  if (state === 'Z' && threads === '1') return undefined;
  return `${readText('/proc/sys/kernel/random/boot_id')?.trim()}/${ticksSinceBoot}`;
}

export function commandLineOf(pid: number): string {
  if (process.platform !== 'linux') return ps(pid, 'command=');
  return readText(`/proc/${pid}/cmdline`)?.replaceAll('\0', ' ') ?? '';
}

function ps(pid: number, columns: string): string {
  const env = { LC_ALL: 'C', TZ: 'UTC' };
  return spawnSync('/bin/ps', ['-ww', '-o', columns, '-p', String(pid)], { env })
    .stdout.toString()
    .trim();
}

export interface ProcessId {
  pid: number;
  startTime: string | undefined;
}

export function identify(pid: number): ProcessId {
  return { pid, startTime: startTimeOf(pid) };
}

function isRunning({ pid, startTime }: ProcessId): boolean {
  return startTime !== undefined && startTimeOf(pid) === startTime;
}

/** Waits for a process to end, and says whether it did in time. */
export async function waitForExit(id: ProcessId, timeoutMs: number): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (isRunning(id)) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

export interface Shutdown {
  signal: NodeJS.Signals;
  graceMs: number;
}

/** Asks a process to end, then insists. Leaves alone any other process that has inherited its id. */
export async function terminate(id: ProcessId, { signal, graceMs }: Shutdown): Promise<void> {
  for (const next of [signal, 'SIGKILL']) {
    try {
      if (isRunning(id)) process.kill(id.pid, next);
    } catch (error) {
      if (!hasCode(error, 'ESRCH')) throw error;
    }
    if (await waitForExit(id, graceMs)) return;
  }
}
