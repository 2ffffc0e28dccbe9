import { EventEmitter } from 'node:events';
import type { Server } from 'node:http';
import { type WebSocket, WebSocketServer } from 'ws';
import { localDate, NEW_YORK } from '../../market/dates.js';
import type { Market } from '../market/market.js';
import { millis, nanos, type Tick } from '../market/tick.js';
import type { TradePatch } from '../market/ticks.js';
import { CORRECTION_MS } from './prints.js';
import type { Message, Protocol } from './protocol.js';
import type { AmendmentEvent } from './tick-events.js';

const TICK_MS = 20;

type Name = Protocol['name'];

/** The sandbox's WebSockets, and the ways to disturb them. */
export class Sockets {
  /** How many connections have been accepted, in all. */
  accepted = 0;
  readonly #server = new WebSocketServer({ noServer: true });
  readonly #clients = new Map<WebSocket, Protocol>();
  readonly #claims = new Map<Name, WebSocket>();
  readonly #events = new EventEmitter<{
    'catch up': [now: number];
    amendment: [AmendmentEvent];
  }>().setMaxListeners(0);
  #isCut = false;
  #isSilent = false;

  constructor(
    http: Server,
    protocols: readonly Protocol[],
    private readonly market: Market,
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

  /** Corrects a trade of the market's, now. Alpaca's socket says so, and both providers' REST from now on. */
  correct(ticker: string, trade: Tick, patch: TradePatch): void {
    this.#amend(ticker, trade, patch);
  }

  /** Cancels one, likewise. */
  cancel(ticker: string, trade: Tick): void {
    this.#amend(ticker, trade);
  }

  #amend(ticker: string, trade: Tick, patch?: TradePatch): void {
    const session = localDate(millis(trade.time), NEW_YORK);
    const security = this.market.holder(ticker, session);
    if (!security) throw new RangeError(`${ticker} is not listed on ${session}`);
    const now = this.now();
    const day = { ticker, security, session };
    this.#events.emit('catch up', now);
    const report = this.market.ticks.amend(day, trade.sequence, nanos(now), patch);
    const { amendment } = report;
    this.#events.emit('amendment', { ...day, kind: 'amendment', time: amendment.time, report, amendment });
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
      onHalfMinute: (listener) => this.#follow(socket, CORRECTION_MS, listener),
      onTime: (listener) => this.#follow(socket, 1, listener),
      onAmendment: (listener) => {
        this.#events.on('amendment', listener);
        socket.once('close', () => this.#events.off('amendment', listener));
      },
    });
    socket.on('message', (data: Buffer) => {
      // Or a new subscription would be sent the ticks from before it.
      this.#events.emit('catch up', this.now());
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

  /** Follows the simulated clock in whole steps. */
  #follow(socket: WebSocket, stepMs: number, listener: (from: number, to: number) => void): void {
    let last = Math.floor(this.now() / stepMs) * stepMs;
    const catchUp = (now: number): void => {
      const from = last;
      last = Math.floor(now / stepMs) * stepMs;
      if (last > from) listener(from, last);
    };
    const timer = setInterval(() => catchUp(this.now()), TICK_MS);
    this.#events.on('catch up', catchUp);
    socket.once('close', () => {
      clearInterval(timer);
      this.#events.off('catch up', catchUp);
    });
  }
}
