import type { Client } from '@temporalio/client';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { catchUpEvents } from '../adjustments/refresh.js';
import { messageOf, UsageError } from '../base/errors.js';
import { MarketCache } from '../cache/market-cache.js';
import { connectRedis } from '../cache/redis.js';
import { nyseClosures } from '../market/nyse-rules.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { Database } from '../store/database.js';
import { migrate } from '../store/migrate.js';
import { readSetting, writeSetting } from '../store/settings.js';
import { registerSources } from '../store/sources/sources.js';
import { mirrorClosures } from '../store/symbols/closures.js';
import { applyConfiguredSymbols } from '../symbols/tracked.js';
import type { Config } from './config.js';
import { leaseServices, type Notify, runningServices, type ServiceName } from './embedded/index.js';

export interface Addresses {
  readonly postgres: string | undefined;
  readonly redis: string | undefined;
  readonly temporal: string | undefined;
  readonly temporalUi: string | undefined;
}

interface AppOptions {
  readonly log: Logger;
  /** The embedded services to start if they are not running. Postgres is always one. */
  readonly start?: readonly ServiceName[];
  readonly notify?: Notify;
  readonly now?: () => number;
}

/** The years whose closures SQL can see. The calendar itself has no last year. */
const MIRRORED_YEARS = Array.from({ length: 140 }, (_, offset) => 1960 + offset);

/** Uses the servers that the environment names. Of the rest, it joins those that run and starts those wanted. */
export async function locateServices(
  config: Config,
  wanted: readonly ServiceName[],
  notify: Notify,
): Promise<{ addresses: Addresses; release(): Promise<void> }> {
  const external = {
    postgres: config.databaseUrl,
    redis: config.redisUrl,
    temporal: config.temporal.address,
  };
  const running = await runningServices(config.home);
  const services = (['postgres', 'redis', 'temporal'] as const).filter(
    (name) => !external[name] && (wanted.includes(name) || running[name]),
  );
  const { endpoints, release } = await leaseServices({
    home: config.home,
    services,
    notify,
    env: config.env,
  });
  const addresses = {
    postgres: external.postgres ?? endpoints.postgres?.url,
    redis: external.redis ?? endpoints.redis?.url,
    temporal: external.temporal ?? endpoints.temporal?.address,
    temporalUi: config.temporal.ui ?? endpoints.temporal?.ui,
  };
  return { addresses, release };
}

/** The connections of one process, wired once. */
export class App {
  readonly cache: MarketCache;
  /** The migrations that opening it applied. */
  migrated: readonly string[] = [];
  /** Whether the database was filled from the sandbox. */
  simulated = false;
  readonly #closers: (() => unknown)[] = [];
  #temporal: Promise<Client> | undefined;

  private constructor(
    readonly config: Config,
    readonly addresses: Addresses,
    readonly database: Database,
    readonly redis: Redis | undefined,
    readonly log: Logger,
    readonly now: () => number,
  ) {
    this.cache = new MarketCache(redis, config.cacheTtl);
  }

  /** Connects, and brings the database up to date. */
  static async open(config: Config, options: AppOptions): Promise<App> {
    const { log, start = [], notify = (level, message) => log[level](message), now = Date.now } = options;
    const { addresses, release } = await locateServices(config, ['postgres', ...start], notify);
    const database = new Database(addresses.postgres ?? '', log);
    const redis = addresses.redis ? await connectRedis(addresses.redis, config.redisPrefix, log) : undefined;
    const app = new App(config, addresses, database, redis, log, now);
    app.onClose(release);
    app.onClose(() => database.close());
    app.onClose(() => redis?.disconnect());
    try {
      await app.#prepareDatabase();
      return app;
    } catch (error) {
      await app.close();
      throw error;
    }
  }

  /** Connects on first use: the SDK is slow to load, and reads do without it. */
  temporal(): Promise<Client> {
    this.#temporal ??= import('./temporal.js')
      .then(({ connectTemporal }) => connectTemporal(this.config.temporal, this.addresses.temporal))
      .then((client) => {
        this.onClose(() => client.connection.close());
        return client;
      })
      .catch((error) => {
        this.#temporal = undefined;
        throw error;
      });
    return this.#temporal;
  }

  /** Things close in the reverse of the order in which they were added. */
  onClose(close: () => unknown): void {
    this.#closers.push(close);
  }

  async close(): Promise<void> {
    for (let close = this.#closers.pop(); close; close = this.#closers.pop()) {
      try {
        await close();
      } catch (error) {
        this.log.warn({ reason: messageOf(error) }, 'Could not shut down cleanly');
      }
    }
  }

  async #prepareDatabase(): Promise<void> {
    const { db } = this.database;
    await this.database.requireReachable();
    this.migrated = await migrate(db);
    // The configured list is applied last, so its absence marks a set-up that has not finished.
    const isNew = (await readSetting(db, 'configured_symbols')) === undefined;
    if (isNew || this.migrated.length > 0) {
      await registerSources(db, PROVIDER_NAMES);
      await mirrorClosures(db, MIRRORED_YEARS.flatMap(nyseClosures));
      if (this.config.sandbox) await writeSetting(db, 'simulated', 'true');
    }
    this.simulated = (await readSetting(db, 'simulated')) === 'true';
    if (this.config.sandbox && !this.simulated) {
      throw new UsageError(
        `${this.config.home} holds real data, so the sandbox cannot use it. Choose another BARKEEP_HOME.`,
      );
    }
    // A shell that does not set the list must not undo the one that the worker was given.
    if (isNew || !this.config.symbolsAreDefault) await applyConfiguredSymbols(this, this.config.symbols);
    await catchUpEvents(this.database);
  }
}
