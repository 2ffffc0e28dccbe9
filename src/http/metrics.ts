import type { FastifyInstance } from 'fastify';
import { Registry } from 'prom-client';
import { processRegistry } from '../runtime/metrics/work.js';

/** Serves this process's metrics, followed by those of `more`. */
export function serveMetrics(server: FastifyInstance, more?: () => Promise<Registry>): void {
  server.get('/metrics', async (_, reply) => {
    const registry = more ? Registry.merge([processRegistry, await more()]) : processRegistry;
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
