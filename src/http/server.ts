import { STATUS_CODES } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import Fastify, { type ConnectionError, type FastifyError, type FastifyInstance } from 'fastify';
import { messageOf, UsageError } from '../base/errors.js';
import type { App } from '../runtime/app.js';
import { DEFAULT_PORT } from '../runtime/config.js';
import { checkDatabase, checkHealth } from '../runtime/health.js';
import { publishHttpUrl } from '../runtime/http-address.js';
import { stateRegistry } from '../runtime/metrics/state.js';
import { refusalOf, requireSafeHost } from './access.js';
import { serveMetrics } from './metrics.js';
import { mount } from './mount.js';
import { documentOf, withOpenApi } from './openapi.js';
import { servePages } from './pages.js';
import { FAILED, PROBLEM_TYPE, problemText, refusalFor, sendProblem } from './problems.js';
import { ROUTES } from './routes/index.js';

const MAX_BODY_BYTES = 2 ** 20;
const MAX_PARAM_LENGTH = 1000;

/** Replies are for their caller alone: not for a cache, a sniffer or another site's script tag. */
const HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
};

/** For what is not even HTTP, and so has no reply object. */
function refuseMalformed({ code }: ConnectionError, socket: Socket): void {
  const refusal =
    code === 'HPE_HEADER_OVERFLOW'
      ? { status: 431, detail: 'The URL and headers are over 16 KiB. Shorten them.' }
      : { status: 400, detail: 'The request is not well-formed HTTP, or came too slowly.' };
  const body = problemText(refusal);
  const head = `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\nconnection: close\r\ncontent-type: ${PROBLEM_TYPE}`;
  if (socket.writable) socket.write(`${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
  socket.destroySoon();
}

/** The access rules, the errors and the liveness probe, which every port has. */
export function createBareServer(app: App): FastifyInstance {
  const server = Fastify({
    forceCloseConnections: true,
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: 30_000,
    routerOptions: { maxParamLength: MAX_PARAM_LENGTH },
    clientErrorHandler: refuseMalformed,
    frameworkErrors: ({ statusCode = 400, message }, _, reply) =>
      sendProblem(reply, { status: statusCode, detail: message }),
  });
  // A form on any site can post this type without the browser asking first.
  server.removeContentTypeParser('text/plain');

  server.addHook('onRequest', async (request, reply) => {
    reply.headers(HEADERS);
    if (app.simulated) reply.header('barkeep-simulated', 'true');
    const refusal = refusalOf(request, app.config.http);
    if (refusal) return sendProblem(reply, refusal);
  });
  server.setNotFoundHandler((_, reply) =>
    sendProblem(reply, { status: 404, detail: 'No such route. /docs and /v1/openapi.json list them.' }),
  );
  server.setErrorHandler((error: FastifyError, request, reply) => {
    const refusal = refusalFor(error);
    if (refusal) return sendProblem(reply, refusal);
    app.log.error({ route: request.routeOptions.url, reason: messageOf(error) }, 'A request failed');
    return sendProblem(reply, { status: 500, detail: FAILED });
  });

  server.get('/health/live', () => ({ status: 'ok' }));
  return server;
}

export function createServer(app: App): FastifyInstance {
  const server = createBareServer(app);
  serveMetrics(server, () => stateRegistry(app));
  server.get('/health/ready', async (_, reply) => {
    const { status } = await checkDatabase(app);
    return reply.status(status === 'ok' ? 200 : 503).send({ status });
  });
  server.get('/health', async (_, reply) => {
    const health = await checkHealth(app);
    return reply.status(health.status === 'down' ? 503 : 200).send(health);
  });

  const routes = withOpenApi(ROUTES);
  servePages(server, () => documentOf(routes, Boolean(app.config.http.token)));
  mount(server, app, routes);
  return server;
}

/**
 * Serves until the app closes, and returns the URL.
 * @param insist Whether a port that the user chose and that is taken is an error, not a reason to move.
 */
export async function startServer(app: App, insist: boolean): Promise<string> {
  const { host, port } = app.config.http;
  requireSafeHost(app.config.http);
  const server = createServer(app);
  app.onClose(() => server.close());
  try {
    await server.listen({ host, port: port ?? DEFAULT_PORT });
  } catch (error) {
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    if (!taken || (insist && port !== undefined)) {
      throw new UsageError(`Cannot listen: ${messageOf(error)}. Change BARKEEP_PORT or BARKEEP_HOST.`);
    }
    app.log.warn(`Port ${port ?? DEFAULT_PORT} is taken, so HTTP uses a free one`);
    await server.listen({ host, port: 0 });
  }
  const reachable =
    host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  const url = `http://${reachable}:${(server.server.address() as AddressInfo).port}`;
  app.onClose(publishHttpUrl(app.config.home, url));
  return url;
}
