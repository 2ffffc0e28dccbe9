import { STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply } from 'fastify';
import { messageOf, NotFoundError, UsageError } from '../base/errors.js';
import { fields, isoDate, parseInput } from '../base/input.js';
import { parseBarQuery } from '../query/bar-query.js';
import { queryBars } from '../query/bars.js';
import type { App } from '../runtime/app.js';
import { DEFAULT_PORT } from '../runtime/config.js';
import { checkDatabase, checkHealth } from '../runtime/health.js';
import { publishHttpUrl } from '../runtime/http-address.js';
import { requireSymbol } from '../symbols/resolve.js';
import { refusalOf, requireSafeHost } from './access.js';

function problem(reply: FastifyReply, status: number, detail: string): FastifyReply {
  return reply
    .status(status)
    .type('application/problem+json')
    .send({ title: STATUS_CODES[status], status, detail });
}

function createServer(app: App): FastifyInstance {
  const server = Fastify({
    forceCloseConnections: true,
    frameworkErrors: (error, _, reply) => problem(reply, 400, error.message),
  });

  server.addHook('onRequest', async (request, reply) => {
    if (app.simulated) reply.header('barkeep-simulated', 'true');
    const refusal = refusalOf(request, app.config.http);
    if (refusal) return problem(reply, refusal.status, refusal.detail);
  });
  server.setNotFoundHandler((_, reply) =>
    problem(reply, 404, 'No such route. Try /health or /v1/bars/AAPL.'),
  );
  server.setErrorHandler((error: FastifyError, request, reply) => {
    if (error instanceof UsageError)
      return problem(reply, error instanceof NotFoundError ? 404 : 400, error.message);
    if (error.statusCode && error.statusCode < 500) return problem(reply, error.statusCode, error.message);
    app.log.error({ route: request.routeOptions.url, reason: messageOf(error) }, 'A request failed');
    return problem(reply, 500, 'The request failed. See /health and the log.');
  });

  server.get('/health/live', () => ({ status: 'ok' }));
  server.get('/health/ready', async (_, reply) => {
    const { status } = await checkDatabase(app);
    return reply.status(status === 'ok' ? 200 : 503).send({ status });
  });
  server.get('/health', async (_, reply) => {
    const health = await checkHealth(app);
    return reply.status(health.status === 'down' ? 503 : 200).send(health);
  });

  server.get<{ Params: { symbol: string }; Querystring: { on?: unknown } }>(
    '/v1/bars/:symbol',
    async ({ params, query: { on, ...given } }) => {
      const query = parseBarQuery(given);
      const instrument = await requireSymbol(
        app.database.db,
        params.symbol,
        parseInput(fields({ on: isoDate.optional() }), { on }).on,
      );
      const { bars, warnings } = await queryBars(app, instrument, query);
      const { timeframe, adjust } = query;
      return { symbol: instrument.symbol, timeframe, adjust, simulated: app.simulated, warnings, bars };
    },
  );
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
