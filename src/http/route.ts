import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { fields, parseInput } from '../base/input.js';
import type { App } from '../runtime/app.js';

/** What `JSON.stringify` turns into a `Wire`. */
type Sendable<Wire> = string extends Wire
  ? Wire | Date
  : Wire extends object
    ? { readonly [Key in keyof Wire]: Sendable<Wire[Key]> }
    : Wire;

/** A reply other than JSON. Chunks are pulled only as fast as the client reads. */
export class Content {
  constructor(
    readonly type: string,
    readonly body: string | AsyncIterable<string> | Readable,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {}
}

export interface Connection {
  readonly httpVersion: string;
  /** Calls back when the reply has ended, or the client has gone. */
  onClose(listener: () => void): void;
}

interface Input<Params, Query, Headers, Body> extends Connection {
  readonly params: Params;
  readonly query: Query;
  readonly headers: Headers;
  readonly body: Body;
}

/** Both what validates a request and what the OpenAPI document says of it. */
export interface Operation<Params = unknown, Query = unknown, Headers = unknown, Body = unknown> {
  readonly id: string;
  readonly method: 'GET' | 'POST';
  /** As OpenAPI writes it: `/v1/bars/{symbol}`. */
  readonly path: string;
  readonly summary: string;
  readonly params?: z.ZodType<Params>;
  readonly query?: z.ZodType<Query>;
  /** Named in lower case. */
  readonly headers?: z.ZodType<Headers>;
  readonly body?: z.ZodType<Body>;
  readonly reply?: z.ZodType;
  /** The media types of the `Content` that it can answer with. */
  readonly produces?: readonly string[];
  /** Whether the reply is sent as it is read, to one reader. */
  readonly isStream?: boolean;
  /** Of a success, if not 200. */
  readonly status?: number;
  /** The statuses of its problems, beyond those that any route can have. */
  readonly problems?: readonly number[];
}

export interface Route extends Operation {
  answer(app: App, request: FastifyRequest, reply: FastifyReply): Promise<unknown>;
}

/** The summary of a POST that does what a GET does. */
export const LONG_LISTS = 'The same, for a list of symbols that is too long for a URL';

const NO_QUERY = fields({});

/** Declares a route. List it in `routes/index.ts`, and it is served, validated and documented. */
export function route<Params, Query, Headers, Body, Reply = never>(
  operation: Operation<Params, Query, Headers, Body> & { readonly reply?: z.ZodType<Reply> },
  handle: (
    app: App,
    input: Input<Params, Query, Headers, Body>,
  ) => Promise<NoInfer<Sendable<Reply>> | Content>,
): Route {
  const parse = <Part>(schema: z.ZodType<Part> | undefined, given: unknown): Part =>
    (schema && parseInput(schema, given)) as Part;
  return {
    ...operation,
    async answer(app: App, request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
      if (!operation.query) parseInput(NO_QUERY, request.query);
      return handle(app, {
        params: parse(operation.params, request.params),
        query: parse(operation.query, request.query),
        headers: parse(operation.headers, request.headers),
        body: parse(operation.body, request.body),
        httpVersion: request.raw.httpVersion,
        onClose: (listener) => (reply.raw.closed ? listener() : reply.raw.once('close', listener)),
      });
    },
  };
}
