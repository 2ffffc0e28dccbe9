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
  const payload = typeof body === 'string' ? body : Readable.from(body, { objectMode: false });
  return reply.type(`${type}; charset=utf-8`).headers(headers).send(payload);
}

export function mount(server: FastifyInstance, app: App, routes: readonly Route[]): void {
  const reads = new SharedReads<Content>();
  const urlOf = (path: string): string => path.replace(/\{(\w+)\}/g, ':$1');

  for (const route of routes) {
    // A stream has one reader, and a reply that depends on a header is not known by its URL.
    const isShared = route.method === 'GET' && route.reply && !route.headers;
    server.route({
      method: route.method,
      url: urlOf(route.path),
      exposeHeadRoute: Boolean(route.reply),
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
    const allowed = own.flatMap(({ method, reply }) =>
      method === 'GET' && reply ? [method, 'HEAD'] : method,
    );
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
