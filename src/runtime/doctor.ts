import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.js';
import { maskPassword } from '../base/secrets.js';
import { connectRedis } from '../cache/redis.js';
import { createGuard } from '../providers/guard/index.js';
import type { ProviderSetup } from '../providers/registry.js';
import { Database } from '../store/database.js';
import { pendingMigrations, requireUsablePostgres } from '../store/migrate.js';
import { type Addresses, locateServices } from './app.js';
import type { Config } from './config.js';
import type { Notify, ServiceName } from './embedded/index.js';
import { connectTemporal } from './temporal.js';

interface Diagnosis {
  readonly check: string;
  readonly status: 'ok' | 'off' | 'warning' | 'failed';
  /** What was found and, if it is wrong, how to fix it. */
  readonly detail: string;
}

type Finding = Omit<Diagnosis, 'check'>;

/** Long enough to wait out a full quota. */
const PROBE_TIMEOUT_MS = 75_000;

/** Tests each service and provider by using it. One that fails does not hide the rest. */
export async function diagnose(config: Config, log: Logger, notify: Notify): Promise<Diagnosis[]> {
  const closers: (() => unknown)[] = [];
  let redis: Redis | undefined;

  async function locate(service: ServiceName): Promise<Addresses> {
    const { addresses, release } = await locateServices(config, [service], notify);
    closers.unshift(release);
    return addresses;
  }

  async function postgres(): Promise<Finding> {
    const url = (await locate('postgres')).postgres ?? '';
    const database = new Database(url, log);
    closers.unshift(() => database.close());
    await database.requireReachable();
    const pending = await pendingMigrations(database.db);
    if (pending.length > 0) await requireUsablePostgres(database.db);
    return {
      status: 'ok',
      detail: `${maskPassword(url)}${pending.length > 0 ? '; the next command migrates it' : ''}`,
    };
  }

  async function cache(): Promise<Finding> {
    const url = (await locate('redis')).redis;
    if (!url)
      return {
        status: 'warning',
        detail: 'None was found, so there is no cache. Install Redis 7 or Valkey, or set REDIS_URL.',
      };
    redis = await connectRedis(url, config.redisPrefix, log);
    closers.unshift(() => redis?.disconnect());
    if (redis.status === 'ready') return { status: 'ok', detail: maskPassword(url) };
    return {
      status: 'failed',
      detail: `Cannot use ${maskPassword(url)}. Check the address and password in REDIS_URL, or unset it to have Barkeep run its own.`,
    };
  }

  async function temporal(): Promise<Finding> {
    const address = (await locate('temporal')).temporal;
    await (await connectTemporal(config.temporal, address)).connection.close();
    return { status: 'ok', detail: `${address}, namespace ${config.temporal.namespace}` };
  }

  async function provider(setup: ProviderSetup): Promise<Finding> {
    // It must work where Postgres does not, so its requests count in Redis alone.
    const controls = {
      limits: async () => ({ isActive: true, requestsPerMinute: setup.requestsPerMinute }),
      spend: async () => null,
      record: async () => undefined,
    };
    const guard = createGuard({ provider: setup.name, redis, controls, log, maxRetries: 0 });
    closers.unshift(() => guard.close());
    const client = await setup.create(guard);
    const call = { signal: AbortSignal.timeout(PROBE_TIMEOUT_MS), urgent: true };
    await client.probe(call);
    await client.files?.probe(call);
    if (client.files) return { status: 'ok', detail: 'answers, and accepts the key and the S3 keys' };
    return { status: 'ok', detail: setup.keyHash ? 'answers, and accepts the key' : 'answers' };
  }

  const run = (check: string, finding: Promise<Finding>): Promise<Diagnosis> =>
    finding.then(
      (found) => ({ check, ...found }),
      (error) => ({ check, status: 'failed', detail: messageOf(error) }),
    );

  try {
    const services = await Promise.all([
      run('postgres', postgres()),
      run('redis', cache()),
      run('temporal', temporal()),
    ]);
    const providers = await Promise.all(config.providers.map((setup) => run(setup.name, provider(setup))));
    const status = providers.length > 0 ? 'off' : 'failed';
    const others = [...config.unconfigured].map(
      ([check, fix]): Diagnosis => ({ check, status, detail: `To use it, ${fix}.` }),
    );
    return [...services, ...providers, ...others];
  } finally {
    for (const close of closers) await close();
  }
}
