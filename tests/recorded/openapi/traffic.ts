import { vi } from 'vitest';
import { day } from '../../../src/market/ranges.js';
import { IEX_SOURCE } from '../../../src/providers/alpaca/feeds.js';
import type { Provider } from '../../../src/providers/provider.js';
import { CAST, type Sandbox } from '../../../src/sandbox/index.js';
import { call, connect, openSandbox, query, serve } from '../../providers/harness.js';
import type { Exchange } from './spec.js';
import { askForOptions, askForTicks } from './ticks-and-options.js';

export type Host = 'polygon' | 'alpacaData' | 'alpacaTrading';

export interface Traffic {
  readonly sandbox: Sandbox;
  readonly exchanges: Record<Host, Exchange[]>;
  /** The clients' methods that were never called. */
  readonly uncalled: string[];
}

const SESSION = '2025-10-14';
/** Holds every event of the cast. */
const YEAR = { from: '2024-10-16', to: '2025-10-15' };
const LAST_MINUTES = { since: Date.parse(`${SESSION}T19:50Z`), until: Date.parse(`${SESSION}T20:00Z`) };
const STOCKS = [
  'AAPL',
  'BRK.B',
  CAST.preferred.ticker,
  CAST.fractionalVolume.ticker,
  CAST.otc.ticker,
  'NOPE',
];

/** Calls every method of the Polygon and Alpaca clients, against a sandbox whose small pages force paging. */
export async function driveClients(): Promise<Traffic> {
  const sandbox = await openSandbox({ pageSize: 100, tickPageSize: 1000, demoAccount: true, padding: true });
  const [polygonHost, dataHost, tradingHost] = [await tap(sandbox), await tap(sandbox), await tap(sandbox)];
  const env = {
    ...sandbox.env,
    POLYGON_BASE_URL: polygonHost.origin,
    ALPACA_DATA_URL: dataHost.origin,
    ALPACA_BASE_URL: tradingHost.origin,
  };
  const { provider: polygon } = await connect('polygon', env);
  const { provider: alpaca } = await connect('alpaca', env);
  const spies = [...spyOnMethods(polygon, 'polygon'), ...spyOnMethods(alpaca, 'alpaca')];

  for (const provider of [polygon, alpaca]) {
    await askForMarketData(provider);
    await askForTicks(provider, SESSION);
    await askForOptions(provider, sandbox.market, SESSION);
  }
  await askPolygonOnly(polygon);
  await askAlpacaOnly(alpaca, sandbox);

  // What the sandbox serves beyond the clients' needs, and its refusals.
  const get = async (origin: string, path: string, headers: Record<string, string>) =>
    void (await (await fetch(origin + path, { headers })).arrayBuffer());
  const bearer = { authorization: `Bearer ${env.POLYGON_API_KEY}` };
  const keys = { 'apca-api-key-id': env.ALPACA_API_KEY, 'apca-api-secret-key': env.ALPACA_SECRET_KEY };
  await get(
    polygonHost.origin,
    `/v2/aggs/grouped/locale/us/market/stocks/${SESSION}?include_otc=true`,
    bearer,
  );
  await get(polygonHost.origin, '/v3/reference/tickers?market=otc', bearer);
  await get(polygonHost.origin, '/stocks/v1/splits?sort=colour.asc', bearer);
  await get(dataHost.origin, `/v1/corporate-actions?symbols=${castTickers()}&start=${YEAR.from}`, keys);
  await get(dataHost.origin, '/v2/stocks/bars?symbols=OTCS&timeframe=1Day&feed=otc', keys);
  await get(tradingHost.origin, '/v2/clock', keys);

  return {
    sandbox,
    exchanges: {
      polygon: polygonHost.exchanges,
      alpacaData: dataHost.exchanges,
      alpacaTrading: tradingHost.exchanges,
    },
    uncalled: spies.filter(({ spy }) => spy.mock.calls.length === 0).map(({ name }) => name),
  };
}

function castTickers(): string[] {
  return Object.values(CAST).flatMap((role) =>
    'ticker' in role && /^[A-Z]+$/.test(role.ticker) ? [role.ticker] : [],
  );
}

async function askForMarketData(provider: Required<Provider>): Promise<void> {
  provider.carries('AAPL');
  provider.reach('1d', SESSION);
  provider.barRequests('1d', 1, 1);
  provider.actionRequests(1, 1);
  await provider.probe(call());
  await provider.bars(query([...STOCKS, CAST.delisting.ticker], YEAR), call());
  await provider.bars(query('AAPL', day(SESSION), '1m'), call());
  await provider.bars({ ...query('AAPL', day(SESSION), '1m'), minutes: LAST_MINUTES }, call());
  await provider.actions([...STOCKS, ...castTickers()], YEAR, call());
  await provider.actions('market', YEAR, call());
  await provider.listTickers(call());
  await provider.reference.listings(call());
  provider.reference.listRequests(1);
  await provider.reference.otcListings('active', call());
  await provider.reference.otcListings('inactive', call(), 'S');
  if ('pastListings' in provider.reference) await provider.reference.pastListings('SINK', call());
  for (const ticker of [CAST.rename.to, 'NOPE']) await provider.reference.history({ ticker }, call());
}

async function askPolygonOnly(polygon: Required<Provider>): Promise<void> {
  const { reference } = polygon;
  await polygon.marketDay(SESSION, call(), true);
  await reference.detailsOn(CAST.rename.from, '2022-01-03', call());
  for (const ticker of [...STOCKS, CAST.capitalGain.ticker]) {
    const details = await reference.details(ticker, call());
    await reference.history({ ticker, figi: details?.figi }, call());
  }
}

async function askAlpacaOnly(alpaca: Required<Provider>, { account }: Sandbox): Promise<void> {
  const { reference, broker } = alpaca;
  await alpaca.bars(
    { ...query('AAPL', day(SESSION), '1m'), minutes: LAST_MINUTES, source: IEX_SOURCE },
    call(),
  );
  await reference.renames('2022-01-01', call());
  await broker.balances(call());
  await broker.positions(call());
  for (const { id } of account.orders) await broker.order(id, call());
  await broker.order('00000000-0000-4000-8000-000000000000', call());
  for (const after of [undefined, Date.parse('2025-09-10')]) {
    for (const pages of [
      broker.orders({ status: 'open', after }, call()),
      broker.orders({ status: 'all', after }, call()),
      broker.activities({ kind: 'fills', after }, call()),
      broker.activities({ kind: 'others', after }, call()),
    ]) {
      for await (const _ of pages);
    }
  }
}

/** Of a client and of its parts, such as `reference` and `broker`. */
function spyOnMethods(client: object, owner: string) {
  const parts = Object.entries(client).filter(([, part]) => typeof part === 'object' && part !== null);
  const names = [client, Object.getPrototypeOf(client)]
    .filter((each) => each !== Object.prototype && each !== Array.prototype)
    .flatMap((each) => Object.getOwnPropertyNames(each))
    .filter((name) => name !== 'constructor' && typeof client[name] === 'function');
  return [
    ...names.map((name) => ({ name: `${owner}.${name}`, spy: vi.spyOn(client, name) })),
    ...parts.flatMap(([name, part]) => spyOnMethods(part, `${owner}.${name}`)),
  ];
}

/** A host of its own that passes each request on to the sandbox, and keeps the exchange. */
async function tap(sandbox: Sandbox): Promise<{ origin: string; exchanges: Exchange[] }> {
  const exchanges: Exchange[] = [];
  const { origin } = await serve((url, response, { method, headers }) => {
    const credentials = Object.entries(headers).filter(([name]) => /^(authorization|apca-)/.test(name));
    fetch(sandbox.url + url.pathname + url.search, { method, headers: credentials })
      .then(async (reply) => {
        const text = await reply.text();
        const type = reply.headers.get('content-type');
        const body = type.includes('json') ? JSON.parse(text) : text;
        exchanges.push({ method, url, headers, status: reply.status, body });
        response.writeHead(reply.status, { 'content-type': type }).end(text);
      })
      .catch((error) => response.destroy(error));
  });
  return { origin, exchanges };
}
