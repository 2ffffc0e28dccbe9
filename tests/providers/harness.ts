import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Redis } from 'ioredis';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { Env } from '../../src/base/env.js';
import { connectRedis } from '../../src/cache/redis.js';
import type { Bar, RawBar } from '../../src/market/bar.js';
import type { DateRange } from '../../src/market/ranges.js';
import type { Timeframe } from '../../src/market/timeframe.js';
import type { Contact } from '../../src/providers/controls.js';
import { createGuard, type GuardTiming } from '../../src/providers/guard/index.js';
import type { BarQuery, Call, Provider } from '../../src/providers/provider.js';
import { ProviderError } from '../../src/providers/provider-error.js';
import { configureProviders } from '../../src/providers/registry.js';
import { type Sandbox, type SandboxOptions, startSandbox } from '../../src/sandbox/index.js';
import type { Db } from '../../src/store/database.js';
import { spendRequest } from '../../src/store/sources/providers.js';
import { redisUrl, uniquePrefix } from '../support/services.js';
import { soon } from '../support/soon.js';

/** A Wednesday, 22:00 in New York. */
export const NOW = Date.parse('2025-10-16T02:00:00Z');
export const KEY = 'key-0123456789abcdef';
export const SECRET = 'secret/0123456789+abcdef';

export interface Options {
  now?: number;
  redis?: Redis;
  limit?: number;
  /** Counts the requests. Without one, only Redis does. */
  db?: Db;
  maxRetries?: number;
  timing?: Partial<GuardTiming>;
}

/** A real provider behind a real guard, with the database's part played by plain objects. */
export async function connect(name: string, env: Env, options: Options = {}) {
  const limits = { isActive: true, requestsPerMinute: options.limit ?? 1_000_000 };
  const contacts: Contact[] = [];
  const logs: string[] = [];
  const guard = createGuard({
    provider: name,
    redis: options.redis,
    log: pino({ level: 'debug' }, { write: (line) => logs.push(line) }),
    maxRetries: options.maxRetries ?? 0,
    timing: { backoffMs: 1, pollMs: 10, ...options.timing },
    controls: {
      limits: async () => limits,
      spend: async (...request) => (options.db ? spendRequest(options.db, ...request) : null),
      record: async (_, contact) => void contacts.push(contact),
    },
  });
  onTestFinished(() => guard.close());
  const setup = configureProviders(env).setups.find((each) => each.name === name);
  if (!setup) throw new Error(`${name} is not configured`);
  const provider = (await setup.create(guard, () => options.now ?? NOW)) as Required<Provider>;
  return { provider, guard, limits, contacts, logs };
}

export async function openSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const sandbox = await startSandbox({ now: () => NOW, extraSymbols: 5, ...options });
  onTestFinished(() => sandbox.close());
  return sandbox;
}

export async function inSandbox(name: string, options: Options & Omit<SandboxOptions, 'now'> = {}) {
  const sandbox = await openSandbox({ ...options, now: () => options.now ?? NOW });
  return { sandbox, ...(await connect(name, sandbox.env, options)) };
}

/** Returns a JSON body for a 200, or nothing after answering by itself. */
export type Handler = (url: URL, response: ServerResponse, request: IncomingMessage) => unknown;

export async function serve(handler: Handler, prefix = '') {
  const urls: URL[] = [];
  const server = createServer((request, response) => {
    const url = new URL(request.url ?? '', origin);
    urls.push(url);
    const body = handler(url, response, request);
    if (body !== undefined) response.end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin: string = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const base = origin + prefix;
  const env = {
    POLYGON_API_KEY: KEY,
    POLYGON_BASE_URL: base,
    ALPACA_API_KEY: KEY,
    ALPACA_SECRET_KEY: SECRET,
    ALPACA_BASE_URL: `${base}/v2`,
    ALPACA_DATA_URL: base,
    YAHOO_BASE_URL: base,
  };
  return { env, urls, origin };
}

export async function against(name: string, handler: Handler, options: Options = {}) {
  const server = await serve(handler);
  return { ...server, ...(await connect(name, server.env, options)) };
}

export function withStatus(status: number, body: unknown): Handler {
  return (_, response) => void response.writeHead(status).end(JSON.stringify(body));
}

export async function openRedis(prefix = uniquePrefix()): Promise<Redis> {
  const redis = await connectRedis(redisUrl(), prefix, pino({ level: 'silent' }));
  onTestFinished(() => redis.disconnect());
  // A busy machine must not pass for a Redis that is away.
  redis.options.commandTimeout = undefined;
  await soon(() => redis.ping());
  return redis;
}

export function call(given: Partial<Call> = {}): Call {
  return { signal: new AbortController().signal, urgent: false, ...given };
}

export function query(tickers: string | string[], range: DateRange, timeframe: Timeframe = '1d'): BarQuery {
  return { tickers: [tickers].flat(), range, timeframe };
}

export async function failureOf(work: Promise<unknown>): Promise<ProviderError> {
  const outcome = await work.catch((error: unknown) => error);
  if (outcome instanceof ProviderError) return outcome;
  throw new Error('Expected a ProviderError', { cause: outcome });
}

/** Dates, times and prices, for comparing sources that differ in the rest. */
export function prices(bars: readonly (Bar | RawBar)[] = [], range?: DateRange): unknown[][] {
  return bars
    .filter(({ date }) => !range || (range.from <= date && date <= range.to))
    .map(({ date, time, open, high, low, close }) => [date, time, open, high, low, close]);
}

/** The sandbox's bars as a client reads them. */
export function stored(bars: readonly Bar[]): Bar[] {
  return bars.map(({ vwap, trades, ...bar }) => ({
    ...bar,
    vwap: vwap ?? undefined,
    trades: trades ?? undefined,
  }));
}
