import type { Server } from 'node:http';
import { type WebSocket, WebSocketServer } from 'ws';
import { CORRECTION_MS } from './prints.js';
import type { Message, Protocol } from './protocol.js';

const TICK_MS = 20;

type Name = Protocol['name'];

/** The sandbox's WebSockets, and the ways to disturb them. */
export class Sockets {
  /** How many connections have been accepted, in all. */
  accepted = 0;
  readonly #server = new WebSocketServer({ noServer: true });
  readonly #clients = new Map<WebSocket, Protocol>();
  readonly #claims = new Map<Name, WebSocket>();
  #isCut = false;
  #isSilent = false;

  constructor(
    http: Server,
    protocols: readonly Protocol[],
    private readonly now: () => number,
  ) {
    http.on('upgrade', (request, line, head) => {
      const path = request.url ?? '';
      const protocol = protocols.find((each) => each.path.test(path));
      if (!protocol || this.#isCut) line.destroy();
      else {
        const variant = protocol.path.exec(path)?.[1] ?? '';
        this.#server.handleUpgrade(request, line, head, (socket) => this.#serve(socket, protocol, variant));
      }
    });
  }

  /** How many clients are connected now. */
  count(name: Name): number {
    return [...this.#clients.values()].filter((protocol) => protocol.name === name).length;
  }

  /** Drops every connection and accepts none, until the returned function is called. */
  cut(): () => void {
    this.#isCut = true;
    for (const socket of this.#clients.keys()) socket.terminate();
    return () => {
      this.#isCut = false;
    };
  }

  /** Goes on answering requests and pings but sends no data, until the returned function is called. */
  silence(): () => void {
    this.#isSilent = true;
    return () => {
      this.#isSilent = false;
    };
  }

  /** Sends any message to a protocol's clients, in its encoding. */
  send(name: Name, message: unknown): void {
    for (const [socket, protocol] of this.#clients)
      if (protocol.name === name) socket.send(protocol.encode(message));
  }

  #serve(socket: WebSocket, protocol: Protocol, variant: string): void {
    this.accepted++;
    this.#clients.set(socket, protocol);
    socket.on('error', () => socket.terminate()).once('close', () => this.#clients.delete(socket));
    const answer = protocol.serve({
      socket,
      variant,
      push: (data) => this.#isSilent || socket.send(data),
      claim: () => this.#claim(socket, protocol.name),
      onTick: (listener) => this.#tick(socket, listener),
    });
    socket.on('message', (data: Buffer) => {
      try {
        answer(protocol.decode(data) as Message);
      } catch {
        socket.close(1003, 'invalid syntax');
      }
    });
  }

  #claim(socket: WebSocket, name: Name): boolean {
    const holder = this.#claims.get(name);
    if (holder && holder !== socket && holder.readyState === holder.OPEN) return false;
    this.#claims.set(name, socket);
    return true;
  }

  #tick(socket: WebSocket, listener: (from: number, to: number) => void): void {
    const halfMinute = (): number => Math.floor(this.now() / CORRECTION_MS) * CORRECTION_MS;
    let last = halfMinute();
    const timer = setInterval(() => {
      const from = last;
      last = halfMinute();
      if (last > from) listener(from, last);
    }, TICK_MS);
    socket.once('close', () => clearInterval(timer));
  }
}
