import type { Socket } from 'node:net';
import { messageOf } from '../../../base/errors.js';
import {
  type Endpoints,
  type Notify,
  type Program,
  type Request,
  receive,
  type ServiceName,
  send,
} from '../protocol.js';
import { postgres } from './postgres.js';
import { redis } from './redis.js';
import { Service } from './service.js';
import { temporal } from './temporal.js';

/** How long to wait for the first lease, in case the process that started us is killed before it asks. */
const FIRST_LEASE_TIMEOUT_MS = 5000;

/** Counts leases, starts the services that they ask for, and stops them all after the last. */
export class Supervisor {
  readonly #services: Record<ServiceName, Service>;
  readonly #holders = new Set<Socket>();
  readonly #exit: () => void;
  #stopping = false;

  constructor(home: string, exit: () => void) {
    const notify: Notify = (level, message) => {
      console.log(`${new Date().toISOString()} ${level} ${message}`);
      for (const holder of this.#holders) send(holder, { type: 'notice', level, message });
    };
    this.#services = {
      postgres: new Service(postgres, home, notify),
      redis: new Service(redis, home, notify),
      temporal: new Service(temporal, home, notify),
    };
    this.#exit = exit;
    setTimeout(() => this.#holders.size === 0 && this.shutDown(), FIRST_LEASE_TIMEOUT_MS);
  }

  serve(client: Socket): void {
    receive<Request>(client, (request) => this.#handle(client, request));
    client.once('close', () => {
      if (this.#holders.delete(client) && this.#holders.size === 0) void this.shutDown();
    });
  }

  async shutDown(): Promise<void> {
    if (this.#stopping) return;
    this.#stopping = true;
    await Promise.all(Object.values(this.#services).map((service) => service.stop()));
    this.#exit();
  }

  #handle(client: Socket, request: Request): void {
    switch (request.type) {
      case 'status':
        this.#report(client);
        break;
      case 'lease':
        if (this.#stopping) break;
        this.#holders.add(client);
        this.#report(client);
        break;
      case 'start':
        void this.#start(client, request.service, request.program);
        break;
      case 'release':
        this.#holders.delete(client);
        send(client, { type: 'released', last: this.#holders.size === 0 });
        if (this.#holders.size === 0) void this.shutDown();
        break;
    }
  }

  #report(client: Socket): void {
    const parts = this.#stopping ? [] : Object.values(this.#services).map((service) => service.endpoints);
    const endpoints: Endpoints = Object.assign({}, ...parts);
    send(client, { type: 'running', pid: process.pid, endpoints });
  }

  async #start(client: Socket, service: ServiceName, program: Program): Promise<void> {
    try {
      send(client, { type: 'started', service, endpoints: await this.#services[service].start(program) });
    } catch (error) {
      if (!this.#stopping) send(client, { type: 'failed', service, reason: messageOf(error) });
    }
  }
}
