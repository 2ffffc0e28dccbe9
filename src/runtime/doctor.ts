import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { messageOf } from '../base/errors.js';
import { maskPassword } from '../base/secrets.js';
import { connectRedis } from '../cache/redis.js';
import type { Closure } from '../market/nyse-rules.js';
import type { ProviderControls } from '../providers/controls.js';
import { createGuard, type Guard } from '../providers/guard/index.js';
import type { Observer } from '../providers/guard/observer.js';
import type { ProviderSetup } from '../providers/registry.js';
import { Database } from '../store/database.js';
import { pendingMigrations, requireUsablePostgres } from '../store/migrate.js';
import { addedClosures } from '../store/symbols/closures.js';
import { type Addresses, locateServices } from './app.js';
import type { Config } from './config.js';
import type { Notify, ServiceName } from './embedded/index.js';
import { connectTemporal } from './temporal.js';
import { runVerification, type Verification } from './verification.js';

interface Diagnosis {
  readonly check: string;
  readonly status: 'ok' | 'off' | 'warning' | 'failed' | 'not checked';
  /** What was found and, if it is wrong, how to fix it. */
  readonly detail: string;
}

type Finding = Omit<Diagnosis, 'check'>;

/** Long enough to wait out a full quota. */
const PROBE_TIMEOUT_MS = 75_000;

/** Counts requests in place of Postgres, so that a quota holds without Redis too. */
function spendInMemory(): ProviderControls['spend'] {
  const sent = new Map<string, number[]>();
  return async (provider, limit, spanMs) => {
    const now = performance.now();
    const times = (sent.get(provider) ?? []).filter((time) => time > now - spanMs);
    const oldest = times.at(-limit);
    if (oldest !== undefined) return oldest + spanMs - now;
    sent.set(provider, [...times, now]);
    return null;
  };
}

/**
 * Tests each service and provider by using it. One that fails does not hide the rest.
 *
 * @param verification Tests what Barkeep assumes of the providers, and not only that they answer.
 */
export async function diagnose(
  config: Config,
  log: Logger,
  notify: Notify,
  verification?: Verification,
): Promise<Diagnosis[]> {
  const closers: (() => unknown)[] = [];
  const told = new Set<string>();
  let redis: Redis | undefined;
  let closures: Closure[] = [];

  async function locate(service: ServiceName): Promise<Addresses> {
    // The services are located side by side, and each call hears of them all.
    const { addresses, release } = await locateServices(config, [service], (level, message) => {
      if (!told.has(message)) notify(level, message);
      told.add(message);
    });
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
    else closures = await addedClosures(database.db);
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

  function guardFor(setup: ProviderSetup, observer?: Observer): Guard {
    // It must work where Postgres does not, so only Redis tells other processes of its requests.
    const controls = {
      limits: async () => ({ isActive: true, requestsPerMinute: setup.requestsPerMinute }),
      spend: spendInMemory(),
      record: async () => undefined,
    };
    const guard = createGuard({ provider: setup.name, redis, controls, log, maxRetries: 0, observer });
    closers.unshift(() => guard.close());
    return guard;
  }

  async function provider(setup: ProviderSetup): Promise<Finding> {
    const client = await setup.create(guardFor(setup));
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
    const providers =
      verification && config.providers.length > 0
        ? await runVerification(config, verification, closures, guardFor, notify)
        : await Promise.all(config.providers.map((setup) => run(setup.name, provider(setup))));
    const status = providers.length > 0 ? 'off' : 'failed';
    const others = [...config.unconfigured].map(
      ([check, fix]): Diagnosis => ({ check, status, detail: `To use it, ${fix}.` }),
    );
    return [...services, ...providers, ...others];
  } finally {
    for (const close of closers) await close();
  }
}
