import type { Socket } from 'node:net';

export type ServiceName = 'postgres' | 'redis' | 'temporal';

export interface Endpoints {
  postgres?: { url: string };
  redis?: { url: string };
  temporal?: { address: string; ui: string };
}

export type Notify = (level: 'info' | 'warn', message: string) => void;

export const TITLES: Record<ServiceName, string> = {
  postgres: 'Postgres',
  redis: 'Redis',
  temporal: 'Temporal',
};

export interface Program {
  path: string;
  /** Name and version, such as "Valkey 9.1.2". */
  title: string;
  /** Where it was found, such as "PATH". */
  origin: string;
}

export type Request =
  | { type: 'status' }
  | { type: 'lease' }
  | { type: 'start'; service: ServiceName; program: Program }
  | { type: 'release' };

export type Reply =
  | { type: 'running'; pid: number; endpoints: Endpoints }
  | { type: 'started'; service: ServiceName; endpoints: Endpoints }
  | { type: 'failed'; service: ServiceName; reason: string }
  | { type: 'released'; last: boolean }
  | { type: 'notice'; level: 'info' | 'warn'; message: string };

export function send(socket: Socket, message: Request | Reply): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

/** Messages are lines of JSON. Any failure of the connection shows as its `close` event. */
export function receive<Message>(socket: Socket, handle: (message: Message) => void): void {
  let unfinished = '';
  socket.setEncoding('utf8');
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk: string) => {
    const lines = (unfinished + chunk).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) handle(JSON.parse(line));
  });
}
