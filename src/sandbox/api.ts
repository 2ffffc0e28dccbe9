import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { IsoDate } from '../market/dates.js';
import type { Market } from './market/market.js';
import type { Tape } from './market/tape.js';
import type { Plans } from './plans.js';
import type { Allowance } from './quota.js';

export type ProviderName = 'polygon' | 'polygon-files' | 'alpaca' | 'yahoo';

/** A request, and the world as its provider sees it. */
export interface Request {
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  /** What the route's pattern captured, decoded. */
  readonly captures: readonly string[];
  readonly market: Market;
  readonly tape: Tape;
  readonly plans: Plans;
  /** By the simulated clock. */
  readonly now: number;
  /** In New York. */
  readonly today: IsoDate;
  readonly pageSize: number;
  readonly tickPageSize: number;
  /** An injected fault: succeed, with no rows. */
  readonly empty: boolean;
}

export interface Reply {
  readonly status: number;
  /** A string is sent as plain text, a buffer as it is, anything else as JSON. */
  readonly body: unknown;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Route {
  readonly path: RegExp;
  /** Returns the body of a success, or throws a `Refusal`. */
  answer(request: Request): unknown;
  /** Sent with a success. */
  readonly headers?: Reply['headers'];
  /** Sent with a success too, and made from its body. */
  headersFor?(body: unknown): Reply['headers'];
}

/** One provider's side of the wire. */
export interface Api {
  readonly name: ProviderName;
  readonly routes: readonly Route[];
  /** The reply to a request whose credentials are wrong. */
  challenge?(url: URL, headers: IncomingHttpHeaders): Reply | undefined;
  /** The body of an error in the provider's own style. */
  errorBody(status: number, message: string): unknown;
  readonly overQuotaMessage: string;
  quotaHeaders?(allowance: Allowance): Record<string, string>;
}

/** An error that the provider would give. Its `errorBody` dresses the message, unless it has a `body`. */
export class Refusal extends Error {
  readonly status: number;
  readonly body: unknown;

  constructor(status: number, message: string, body?: unknown) {
    super(message);
    this.status = status;
    this.body = body;
  }
}

/** 64 hexadecimal digits that are the same for the same parts, to make a record's id of. */
export function digest(...parts: unknown[]): string {
  return createHash('sha256').update(parts.join('|')).digest('hex');
}
