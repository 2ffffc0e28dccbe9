// The process that owns a home's servers. The first lease starts it, and it exits after the last.
import { on } from 'node:events';
import { createServer } from 'node:net';
import { takeLock } from '../lock.js';
import { Supervisor } from './supervisor.js';

const [home] = process.argv.slice(2);
if (!home) throw new Error('Usage: main.js HOME');
process.umask(0o077);

// Connections wait unread until this process knows that it owns the home.
const server = createServer({ pauseOnConnect: true });
const arrivals = on(server, 'connection');
const resign = await takeLock(home, server);
if (!resign) process.exit(0);

const supervisor = new Supervisor(home, () => {
  resign();
  process.exit(0);
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void supervisor.shutDown());
// The callback swallows the error of a parent that has gone meanwhile.
process.send?.('listening', () => {});
for await (const [socket] of arrivals) supervisor.serve(socket.resume());
