import { messageOf, UsageError } from '../base/errors.js';
import type { App } from '../runtime/app.js';
import { checkDatabase } from '../runtime/health.js';
import { requireSafeHost } from './access.js';
import { serveMetrics } from './metrics.js';
import { createBareServer } from './server.js';

/**
 * Gives a process that has no API its metrics and probes, until the app closes.
 * @returns A function to call once the process has started its work.
 */
export async function startMonitor(app: App, port: number): Promise<() => void> {
  requireSafeHost(app.config.http);
  const server = createBareServer(app);
  let hasStarted = false;
  server.get('/health/ready', async (_, reply) => {
    const status = hasStarted ? (await checkDatabase(app)).status : 'starting';
    return reply.status(status === 'ok' ? 200 : 503).send({ status });
  });
  serveMetrics(server);
  app.onClose(() => server.close());
  const url = await server.listen({ host: app.config.http.host, port }).catch((error) => {
    throw new UsageError(`Cannot listen: ${messageOf(error)}. Change BARKEEP_METRICS_PORT or BARKEEP_HOST.`);
  });
  app.log.info({ url }, 'Metrics and probes are served');
  return () => {
    hasStarted = true;
  };
}
