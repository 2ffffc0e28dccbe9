import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { readNote, writePrivate } from '../files.js';

export const LOOPBACK = '127.0.0.1';

/** Below the range that systems lend to outgoing connections, so that a remembered port tends to stay free. */
const SPARE_PORTS = [20_000, 32_768] as const;
const MAX_TRIES = 100;

const claimed = new Set<number>();

export type Ports = Record<string, number>;

/** For each name: the port that this home used last, else the preferred one, else any that is free. */
export async function choosePorts(home: string, preferred: Ports): Promise<Ports> {
  const remembered = readNote<Ports>(portsFile(home));
  const chosen: Ports = {};
  for (const [name, port] of Object.entries(preferred)) {
    const spares = Array.from({ length: MAX_TRIES }, () => randomInt(...SPARE_PORTS));
    chosen[name] = await firstAvailable([remembered[name] ?? port, port, ...spares]);
  }
  return chosen;
}

export function rememberPorts(home: string, ports: Ports): void {
  const all = { ...readNote<Ports>(portsFile(home)), ...ports };
  writePrivate(portsFile(home), `${JSON.stringify(all, null, 2)}\n`);
}

function portsFile(home: string): string {
  return join(home, 'ports.json');
}

async function firstAvailable(candidates: number[]): Promise<number> {
  for (const port of candidates) {
    if ((await isFree(port)) && (await claim(port))) return port;
  }
  throw new Error(`Found no free port on ${LOOPBACK}. Check that the loopback interface is up.`);
}

async function isFree(port: number): Promise<boolean> {
  const probe = createServer((socket) => socket.destroy());
  try {
    await once(probe.listen(port, LOOPBACK), 'listening');
    await once(probe.close(), 'close');
    return true;
  } catch {
    return false;
  }
}

/**
 * A port is up for grabs between our probe and the server's bind, and again during a restart. Supervisors keep
 * out of each other's way by holding the UDP port of the same number for as long as they live.
 */
async function claim(port: number): Promise<boolean> {
  if (claimed.has(port)) return true;
  const token = createSocket('udp4');
  try {
    await once(token.bind(port, LOOPBACK), 'listening');
    claimed.add(port);
    return true;
  } catch {
    token.close();
    return false;
  }
}
