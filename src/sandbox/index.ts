import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { SandboxAccount } from './alpaca/account.js';
import { ALPACA_KEY, ALPACA_SECRET, alpacaApi } from './alpaca/api.js';
import { seedDemoAccount } from './alpaca/demo-account.js';
import type { ProviderName } from './api.js';
import { type Fault, Faults } from './faults.js';
import { handle, type LoggedRequest, type World } from './handler.js';
import { Market, type MarketOptions } from './market/market.js';
import { type Lacks, Plans } from './plans.js';
import { POLYGON_KEY, polygonApi } from './polygon/api.js';
import { FLAT_FILE_KEYS, SandboxFiles } from './polygon/flat-files.js';
import { Quota } from './quota.js';
import { alpacaData } from './sockets/alpaca-data.js';
import { alpacaOrders } from './sockets/alpaca-orders.js';
import { Sockets } from './sockets/index.js';
import { polygonData } from './sockets/polygon-data.js';
import { yahooApi } from './yahoo/api.js';

export { CAST } from './market/cast.js';
export { restatement } from './yahoo/timeseries.js';
export { type Fault, type LoggedRequest, Market };

export interface SandboxOptions extends MarketOptions {
  /** Default: any free one. */
  port?: number;
  /** The simulated clock, which decides what is published. Quotas go by real time. */
  now?: () => number;
  /** Requests in a sliding window. Default: 6,000 each in 60 seconds. */
  quotas?: Partial<Record<ProviderName, number>>;
  quotaWindowMs?: number;
  /** How far back Polygon's plan reaches. Default: no limit. */
  polygonHistoryYears?: number;
  /** Serves Polygon's flat files, and adds their keys to `env`. */
  flatFiles?: boolean;
  /** The only tickers in the flat files of ticks and options, which are slow to make. Default: all. */
  fileTickers?: readonly string[];
  /** What each provider's plan leaves out. Default: nothing. */
  lacks?: Lacks;
  /** Has Alpaca's REST serve the last 15 minutes of SIP, as on its paid plan. */
  realTimeSip?: boolean;
  /** Caps every page, to force paging. */
  pageSize?: number;
  /** Another cap for trades and quotes, of which there are far more. */
  tickPageSize?: number;
  /** Limits the streams as the free plans do: none at Polygon; at Alpaca 30 symbols, and no real-time SIP. */
  freeStreams?: boolean;
  /** Has Alpaca pad two dead tickers with flat daily bars of no volume. */
  padding?: boolean;
  /** Gives the Alpaca account positions and a history. Otherwise it holds only $100,000. */
  demoAccount?: boolean;
}

export interface Sandbox {
  /** One origin for all three providers. */
  readonly url: string;
  /** The settings that point Barkeep at this sandbox. */
  readonly env: Record<string, string>;
  readonly market: Market;
  readonly plans: Plans;
  readonly files: SandboxFiles;
  readonly sockets: Sockets;
  readonly account: SandboxAccount;
  /** The latest requests, oldest first. May be emptied. */
  readonly requests: LoggedRequest[];
  /** Returns a function that lifts the fault. */
  inject(fault: Fault): () => void;
  close(): Promise<void>;
}

const DEFAULT_QUOTA = 6000;
/** Far above Node's default, so that a long URL gets the provider's own answer. */
const MAX_HEADER_BYTES = 1 << 20;

/** Serves Polygon's, Alpaca's and Yahoo's APIs on loopback, over a made-up market. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { now = Date.now, quotaWindowMs = 60_000, pageSize = Number.POSITIVE_INFINITY } = options;
  const { tickPageSize = pageSize } = options;
  if (!(pageSize >= 1)) throw new RangeError('pageSize must be at least 1');
  if (!(tickPageSize >= 1)) throw new RangeError('tickPageSize must be at least 1');
  if (!(quotaWindowMs > 0)) throw new RangeError('quotaWindowMs must be above 0');
  const quotaOf = (name: ProviderName): number => options.quotas?.[name] ?? DEFAULT_QUOTA;
  const market = new Market(options);
  const account = new SandboxAccount(market, now);
  if (options.demoAccount) seedDemoAccount(account);
  const files = new SandboxFiles(market, options.fileTickers);
  const plans = new Plans(options);
  const world: World = {
    providers: [
      polygonApi(options.polygonHistoryYears),
      alpacaApi(account, options.padding ?? false),
      yahooApi,
      ...(options.flatFiles ? [files.api] : []),
    ].map((api) => ({
      api,
      quota: new Quota(quotaOf(api.name), quotaWindowMs),
    })),
    market,
    plans,
    faults: new Faults(),
    requests: [],
    pageSize,
    tickPageSize,
    now,
  };

  // Idle connections stay open: closing one just as a client reuses it would be a fault nobody injected.
  const server = createServer(
    { maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 0 },
    (incoming, response) => handle(world, incoming, response),
  );
  const { freeStreams = false } = options;
  const protocols = [
    alpacaData(market, plans, freeStreams),
    polygonData(market, plans, freeStreams),
    alpacaOrders(account),
  ];
  const sockets = new Sockets(server, protocols, market, now);
  await once(server.listen(options.port ?? 0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const socketUrl = url.replace('http', 'ws');

  return {
    url,
    env: {
      POLYGON_API_KEY: POLYGON_KEY,
      POLYGON_BASE_URL: url,
      POLYGON_STREAM_URL: socketUrl,
      POLYGON_RATE_LIMIT_PER_MINUTE: String(quotaOf('polygon')),
      POLYGON_S3_ENDPOINT: url,
      ...(options.flatFiles && FLAT_FILE_KEYS),
      ALPACA_API_KEY: ALPACA_KEY,
      ALPACA_SECRET_KEY: ALPACA_SECRET,
      ALPACA_BASE_URL: url,
      ALPACA_DATA_URL: url,
      ALPACA_STREAM_URL: socketUrl,
      ALPACA_RATE_LIMIT_PER_MINUTE: String(quotaOf('alpaca')),
      YAHOO_BASE_URL: url,
      YAHOO_RATE_LIMIT_PER_MINUTE: String(quotaOf('yahoo')),
    },
    market,
    plans,
    account,
    files,
    sockets,
    requests: world.requests,
    inject: (fault) => world.faults.inject(fault),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        sockets.cut();
        server.closeAllConnections();
      }),
  };
}
