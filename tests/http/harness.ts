import type { InjectOptions } from 'fastify';
import { expect } from 'vitest';
import { ROUTES } from '../../src/http/routes/index.js';
import { createServer } from '../../src/http/server.js';
import type { App } from '../../src/runtime/app.js';

/** Calls the API with no socket, and holds every JSON success to its route's schema. */
export function apiOf(app: App) {
  const server = createServer(app);
  app.onClose(() => server.close());
  server.addHook('onSend', async ({ routeOptions: { url, method } }, reply, payload) => {
    const route = ROUTES.find(
      (each) => each.method === method && each.path === url?.replace(/:(\w+)/g, '{$1}'),
    );
    if (
      typeof payload === 'string' &&
      reply.statusCode < 300 &&
      String(reply.getHeader('content-type')).startsWith('application/json')
    ) {
      const body = JSON.parse(String(payload));
      if (route) expect.soft(route.reply?.parse(body)).toEqual(body);
    }
  });

  async function call(options: InjectOptions) {
    const reply = await server.inject(options);
    const type = String(reply.headers['content-type']);
    return {
      status: reply.statusCode,
      type,
      headers: reply.headers,
      body: type.includes('json') ? reply.json() : reply.body,
    };
  }
  return {
    call,
    get: (url: string, headers = {}) => call({ url, headers }),
    post: (url: string, payload?: object | string, headers = {}) =>
      call({ method: 'POST', url, payload, headers }),
  };
}

export const problem = (status: number, detail: string) => ({
  status,
  type: expect.stringContaining('application/problem+json'),
  body: { status, detail: expect.stringContaining(detail) },
});

/** Serves on a free port of loopback until the app closes. */
export function listen(app: App, port = 0): Promise<string> {
  const server = createServer(app);
  app.onClose(() => server.close());
  return server.listen({ host: '127.0.0.1', port });
}
