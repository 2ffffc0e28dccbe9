import { type ChildProcess, execFileSync, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import type { Env } from '../../../src/base/env.js';
import {
  type Endpoints,
  type Lease,
  leaseServices,
  type ServiceName,
} from '../../../src/runtime/embedded/index.js';
import { tempHome } from './temp-home.js';

export const ALL: ServiceName[] = ['postgres', 'redis', 'temporal'];
/** For waits and tests that end long before this, unless the machine is busy. */
export const PATIENTLY = { timeout: 120_000, interval: 50 };
export const SLOW = { timeout: 300_000 };
export const PACKAGE_ROOT = fileURLToPath(new URL('../../..', import.meta.url));

export async function newHome(): Promise<string> {
  const home = await tempHome();
  onTestFinished(home.remove);
  return home.path;
}

/** A lease that ends with the test, and what it has been told. */
export async function lease(
  home: string,
  services: ServiceName[],
  env: Env = {},
): Promise<Lease & { notices: string[] }> {
  const notices: string[] = [];
  const held = await leaseServices({
    home,
    services,
    notify: (level, message) => notices.push(`${level}: ${message}`),
    env: { ...process.env, ...env },
  });
  onTestFinished(held.release);
  return { ...held, notices };
}

const HOLDER = `
  const [library, home, ...services] = process.argv.slice(1);
  const { leaseServices } = await import(library);
  const lease = await leaseServices({ home, services, notify() {} });
  process.once('SIGINT', () => lease.release());
  console.log(JSON.stringify(lease.endpoints));
`;

/** Starts another process, in a group of its own, that takes a lease and releases it on SIGINT. */
export function spawnHolder(
  home: string,
  services: ServiceName[],
  { root = PACKAGE_ROOT, ...options }: SpawnOptions & { root?: string } = {},
): ChildProcess {
  const library = join(root, 'dist/src/runtime/embedded/index.js');
  const holder = spawn(process.execPath, ['--input-type=module', '-e', HOLDER, library, home, ...services], {
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
    ...options,
  });
  onTestFinished(() => void holder.kill('SIGKILL'));
  return holder;
}

export function endpointsOf(holder: ChildProcess): Promise<Endpoints> {
  return new Promise((resolve, reject) => {
    holder.stdout?.once('data', (line) => resolve(JSON.parse(String(line))));
    holder.once('exit', () => reject(new Error('The holder exited without a lease.')));
  });
}

export async function pressCtrlC(holder: ChildProcess): Promise<number | null> {
  process.kill(-Number(holder.pid), 'SIGINT');
  const [code] = await once(holder, 'exit');
  return code;
}

interface Process {
  pid: number;
  parent: number;
  command: string;
}

export function liveProcesses(): Process[] {
  const table = execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,state=,command='], { encoding: 'utf8' });
  return [...table.matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(([, pid, parent, command = '']) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}

export function supervisorsOf(home: string): number[] {
  return liveProcesses()
    .filter(({ command }) => command.endsWith(`supervisor/main.js ${home}`))
    .map(({ pid }) => pid);
}

/** The home's supervisor, followed by all its descendants. */
export function familyOf(home: string): number[] {
  const all = liveProcesses();
  const family = supervisorsOf(home);
  for (const member of family)
    family.push(...all.filter(({ parent }) => parent === member).map(({ pid }) => pid));
  return family;
}

export function survivors(pids: number[]): Process[] {
  return liveProcesses().filter(({ pid }) => pids.includes(pid));
}

export function serverPid(home: string, service: ServiceName): number {
  return JSON.parse(readFileSync(join(home, 'run', `${service}.json`), 'utf8')).pid;
}

export function portOf(endpoint: { url: string } | undefined): number {
  return Number(new URL(String(endpoint?.url)).port);
}

/** Listens, until the test ends, as somebody else's server would. */
export async function occupyPort(port = 0): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

export async function sql({ postgres }: Endpoints, statement: string): Promise<unknown[]> {
  if (!postgres) throw new Error('Postgres is not running.');
  const client = new pg.Client(postgres.url);
  try {
    await client.connect();
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

export async function redisCall({ redis }: Endpoints, command: string, ...args: string[]): Promise<unknown> {
  if (!redis) throw new Error('Redis is not running.');
  const client = new Redis(redis.url, { retryStrategy: null }).on('error', () => {});
  try {
    return await client.call(command, ...args);
  } finally {
    client.disconnect();
  }
}
