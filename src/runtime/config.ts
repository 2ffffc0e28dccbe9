import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { type AccountSettings, accountSettings } from '../accounts/settings.js';
import { type Webhook, webhookSettings } from '../alerts/settings.js';
import { type Env, flag, parseEnv, url, wholeNumber } from '../base/env.js';
import { UsageError } from '../base/errors.js';
import { oneOf } from '../base/input.js';
import { type ChainWant, chainSettings } from '../chains/input.js';
import { type LiveSettings, liveSettings } from '../live/settings.js';
import { LARGE_CAPS } from '../market/large-caps.js';
import { canonicalTicker } from '../market/ticker.js';
import { configureProviders, PROVIDER_NAMES, type ProviderSetup } from '../providers/registry.js';
import { WHOLE_MARKET } from '../symbols/tracked.js';
import { defaultHome } from './embedded/index.js';
import { type TemporalSettings, temporalSettings } from './temporal-settings.js';

export const DEFAULT_PORT = 8420;
export const SECONDS_A_DAY = 86_400;

const symbolList = z
  .string()
  .transform((text) => text.split(/[\s,;]+/).filter(Boolean))
  .superRefine((symbols, context) => {
    const bad = symbols.join() === WHOLE_MARKET ? undefined : symbols.find((each) => !canonicalTicker(each));
    if (bad)
      context.addIssue(`must list tickers, such as AAPL,BRK.B, or be *; ${JSON.stringify(bad)} is not one`);
  });

const variables = {
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be a URL that starts with postgres://')
    // The driver takes an empty host, for a socket. A URL that it cannot read may not be masked properly either.
    .refine(
      (text) => URL.canParse(text.replace('@/', '@socket/')),
      'is not a valid URL; in a password, write # as %23, / as %2F and ? as %3F',
    )
    .optional(),
  REDIS_URL: url('redis', 'rediss').optional(),
  BARKEEP_REDIS_PREFIX: z.string().default(''),
  BARKEEP_HOST: z.string().default('127.0.0.1'),
  BARKEEP_PORT: wholeNumber(0, 65_535).optional(),
  BARKEEP_METRICS_PORT: wholeNumber(0, 65_535).optional(),
  BARKEEP_API_TOKEN: z.string().optional(),
  BARKEEP_SCHEDULES: flag.default(true),
  BARKEEP_LOG_LEVEL: oneOf(['debug', 'info', 'warn', 'error', 'silent']).optional(),
  DATA_INGESTION_ACTIVE_SYMBOLS: symbolList.optional(),
  DATA_INGESTION_CACHE_TTL: wholeNumber(0, SECONDS_A_DAY).default(300),
  DATA_INGESTION_MAX_RETRIES: wholeNumber(0, 20).default(3),
  HISTORICAL_DATA_SOURCE: z
    .string()
    .toLowerCase()
    .pipe(z.enum(PROVIDER_NAMES, `must be one of ${PROVIDER_NAMES.join(', ')}`))
    .optional(),
  ENABLE_HISTORICAL_BACKFILL: flag.default(true),
  DATA_QUALITY_CHECK_INTERVAL: wholeNumber(1, 31 * SECONDS_A_DAY).default(3600),
  MAX_MISSING_DATA_THRESHOLD: z
    .string()
    .regex(/^(0|1|1\.0+|0?\.\d+)$/, 'must be a share from 0 to 1, such as 0.05')
    .transform(Number)
    .default(0.05),
  ANOMALY_DETECTION_ENABLED: flag.default(true),
  POLYGON_UPDATE_INTERVAL: wholeNumber(60, 31 * SECONDS_A_DAY).default(SECONDS_A_DAY),
};

export interface Config {
  /** The variables that it was read from. */
  readonly env: Env;
  readonly home: string;
  /** Whether the providers are the simulated ones. */
  readonly sandbox: boolean;
  /** Unset where Barkeep runs the server itself. */
  readonly databaseUrl: string | undefined;
  readonly redisUrl: string | undefined;
  readonly redisPrefix: string;
  readonly temporal: TemporalSettings;
  readonly http: {
    readonly host: string;
    readonly port: number | undefined;
    readonly token: string | undefined;
  };
  /** Where a `worker` or `stream` serves its metrics and probes, if anywhere. */
  readonly metricsPort: number | undefined;
  readonly live: LiveSettings;
  readonly chains: ChainWant | undefined;
  readonly webhook: Webhook | undefined;
  readonly accounts: AccountSettings;
  readonly logLevel: string | undefined;
  /** In the order in which they are asked. */
  readonly providers: readonly ProviderSetup[];
  readonly unconfigured: ReadonlyMap<string, string>;
  readonly symbols: readonly string[];
  readonly symbolsAreDefault: boolean;
  /** Seconds. */
  readonly cacheTtl: number;
  readonly maxRetries: number;
  readonly fillHistory: boolean;
  readonly schedules: boolean;
  /** Seconds between daily runs. */
  readonly eodInterval: number;
  /** `interval` is in seconds, and `maxMissing` is a share of sessions. */
  readonly quality: { readonly interval: number; readonly maxMissing: number; readonly anomalies: boolean };
}

function homeOf(env: Env): string {
  // No shell has expanded a tilde that was written in `.env`.
  return resolve(env.BARKEEP_HOME?.trim().replace(/^~(?=\/|$)/, homedir) || defaultHome());
}

/** Validates the environment. An error names the variable. */
export function loadConfig(env: Env): Config {
  const given = parseEnv(variables, env);
  const { setups, unconfigured } = configureProviders(env);
  const preferred = given.HISTORICAL_DATA_SOURCE;
  if (preferred && unconfigured.has(preferred)) {
    throw new UsageError(
      `HISTORICAL_DATA_SOURCE is ${preferred}, which is not configured: ${unconfigured.get(preferred)}.`,
    );
  }
  return {
    env,
    home: homeOf(env),
    sandbox: false,
    databaseUrl: given.DATABASE_URL,
    redisUrl: given.REDIS_URL,
    redisPrefix: given.BARKEEP_REDIS_PREFIX,
    temporal: temporalSettings(env),
    http: { host: given.BARKEEP_HOST, port: given.BARKEEP_PORT, token: given.BARKEEP_API_TOKEN },
    metricsPort: given.BARKEEP_METRICS_PORT,
    live: liveSettings(env),
    chains: chainSettings(env),
    webhook: webhookSettings(env),
    accounts: accountSettings(env, setups),
    logLevel: given.BARKEEP_LOG_LEVEL,
    providers: setups.toSorted((a, b) => Number(b.name === preferred) - Number(a.name === preferred)),
    unconfigured,
    symbols: given.DATA_INGESTION_ACTIVE_SYMBOLS ?? LARGE_CAPS,
    symbolsAreDefault: given.DATA_INGESTION_ACTIVE_SYMBOLS === undefined,
    cacheTtl: given.DATA_INGESTION_CACHE_TTL,
    maxRetries: given.DATA_INGESTION_MAX_RETRIES,
    fillHistory: given.ENABLE_HISTORICAL_BACKFILL,
    schedules: given.BARKEEP_SCHEDULES,
    eodInterval: given.POLYGON_UPDATE_INTERVAL,
    quality: {
      interval: given.DATA_QUALITY_CHECK_INTERVAL,
      maxMissing: given.MAX_MISSING_DATA_THRESHOLD,
      anomalies: given.ANOMALY_DETECTION_ENABLED,
    },
  };
}

export function sandboxHome(env: Env): string {
  return join(homeOf(env), 'sandbox');
}

/** Whatever would lead the sandbox to real servers, keys or people. */
const REAL_WORLD =
  /^(DATABASE_URL|REDIS_URL|(TEMPORAL|POLYGON|ALPACA|YAHOO|BARKEEP_WEBHOOK)_(?!STREAM_FEED$).*)$/;

/** The configuration for simulated providers: a home and servers of its own, and none of the user's keys. */
export function loadSandboxConfig(env: Env, providerEnv: Env): Config {
  const harmless = Object.fromEntries(Object.entries(env).filter(([name]) => !REAL_WORLD.test(name)));
  const simulated = {
    ...harmless,
    ...providerEnv,
    POLYGON_HISTORY_YEARS: '100',
    BARKEEP_HOME: sandboxHome(env),
  };
  return { ...loadConfig(simulated), sandbox: true };
}
