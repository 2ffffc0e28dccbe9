import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { UsageError } from '../base/errors.js';
import { SharedReads } from '../query/shared-reads.js';
import type { App } from '../runtime/app.js';
import { sendProblem } from './problems.js';
import { Content, type Route } from './route.js';

/** Postgres takes neither a NUL nor half a surrogate pair. */
const UNSTORABLE = /[\0\p{Cs}]/u;

function requireStorable({ params, query, body }: FastifyRequest): void {
  const pending: unknown[] = [params, query, body];
  for (const value of pending) {
    if (typeof value === 'string' && UNSTORABLE.test(value))
      throw new UsageError('The request holds a NUL or a broken Unicode character. Remove it.');
    if (value && typeof value === 'object') for (const part of Object.values(value)) pending.push(part);
  }
}

function send(reply: FastifyReply, { type, body, headers }: Content): FastifyReply {
  const payload =
    typeof body === 'string' || body instanceof Readable ? body : Readable.from(body, { objectMode: false });
  const isText = /^text\/|json$/.test(type);
  return reply
    .type(isText ? `${type}; charset=utf-8` : type)
    .headers(headers)
    .send(payload);
}

const isWhole = ({ method, reply, isStream }: Route): boolean =>
  method === 'GET' && reply !== undefined && !isStream;

export function mount(server: FastifyInstance, app: App, routes: readonly Route[]): void {
  const reads = new SharedReads<Content>();
  const urlOf = (path: string): string => path.replace(/\{(\w+)\}/g, ':$1');

  for (const route of routes) {
    // A stream has one reader, and a reply that depends on a header is not known by its URL.
    const isShared = isWhole(route) && !route.headers;
    server.route({
      method: route.method,
      url: urlOf(route.path),
      exposeHeadRoute: isWhole(route),
      async handler(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
        requireStorable(request);
        const answer = async (): Promise<Content> => {
          const result = await route.answer(app, request, reply);
          return result instanceof Content ? result : new Content('application/json', JSON.stringify(result));
        };
        const content = await (isShared ? reads.read(request.url, answer) : answer());
        return send(reply.status(route.status ?? 200), content);
      },
    });
  }

  for (const path of new Set(routes.map((route) => route.path))) {
    const own = routes.filter((route) => route.path === path);
    const allowed = own.flatMap((route) => (isWhole(route) ? [route.method, 'HEAD'] : route.method));
    server.route({
      method: server.supportedMethods.filter((method) => !allowed.includes(method)),
      url: urlOf(path),
      exposeHeadRoute: false,
      // Before the body is parsed, whose faults are beside the point.
      onRequest: async (_, reply) =>
        sendProblem(reply.header('allow', allowed.join(', ')), {
          status: 405,
          detail: `This route takes ${allowed.join(', ')}.`,
        }),
      handler: () => undefined,
    });
  }
}
