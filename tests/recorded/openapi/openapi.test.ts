import { expect, test } from 'vitest';
import { ACTION_TYPES } from '../../../src/sandbox/alpaca/action-entries.js';
import { alpacaApi } from '../../../src/sandbox/alpaca/api.js';
import { polygonApi } from '../../../src/sandbox/polygon/api.js';
import { type Exchange, Spec } from './spec.js';
import { driveClients, type Host } from './traffic.js';

const SPECS: Record<Host, Spec> = {
  polygon: new Spec('polygon', 'openapi.json'),
  alpacaData: new Spec('alpaca', 'openapi-market-data.yaml'),
  alpacaTrading: new Spec('alpaca', 'openapi-trading.yaml'),
};

const BARS = '/v2/aggs/ticker/{stocksTicker}/range/{multiplier}/{timespan}/{from}/{to}';
const GROUPED = '/v2/aggs/grouped/locale/us/market/stocks/{date}';
const TICKERS = '/v3/reference/tickers';
const EVENTS = '/vX/reference/tickers/{id}/events';
const TRADES = '/v3/trades/{stockTicker}';
const CONTRACTS = '/v3/reference/options/contracts';
const CHAIN = '/v3/snapshot/options/{underlyingAsset}';
const ACTIONS = '/v1/corporate-actions';

/** Where the clients or the sandbox differ from a spec on purpose: the reason, then each mismatch. */
const DEPARTURES: Record<string, string[]> = {
  // Polygon
  'Polygon documents a Bearer header too, which keeps the key out of URLs and logs': [
    'credentials are not sent as apiKey',
  ],
  "A later page is asked for by Polygon's own next_url, which carries a cursor": [
    `${BARS}: parameter cursor is unknown`,
    `${TICKERS}: parameter cursor is unknown`,
    '/stocks/v1/dividends: parameter cursor is unknown',
    ...[TRADES, '/v3/quotes/{stockTicker}', CONTRACTS, CHAIN].map(
      (path) => `${path}: parameter cursor is unknown`,
    ),
  ],
  "The SDK's sample of trades has no decimal_size (polygon/sdk-mocks/trades-AAPL.json)": [
    `${TRADES}: reply.results[] must have required property 'decimal_size'`,
  ],
  'Users report empty objects for a contract that has no greeks, or has never traded': Object.entries({
    greeks: 'delta gamma theta vega',
    day: 'open high low close previous_close volume vwap change change_percent',
  }).flatMap(([part, fields]) =>
    fields
      .split(' ')
      .map((field) => `${CHAIN}: reply.results[].${part} must have required property '${field}'`),
  ),
  'A real reply of bars has a count (polygon/recorded/aggs-AAPL-day-2023-01.json); the sandbox gives one to both':
    [`${BARS}: reply.count is unknown`, `${GROUPED}: reply.count is unknown`],
  "The schema says event_type, but the spec's own example and the SDK's sample say type": [
    `${EVENTS}: reply.results.events[] must have required property 'event_type'`,
    `${EVENTS}: reply.results.events[] must match exactly one schema in oneOf`,
    `${EVENTS}: reply.results.events[].type is unknown`,
  ],
  "The SDK's sample has the identifiers (polygon/sdk-mocks/ticker-events-META.json)": [
    `${EVENTS}: reply.results.cik is unknown`,
    `${EVENTS}: reply.results.composite_figi is unknown`,
  ],
  'The spec is silent on an unknown ticker, for which users report a 404': [
    `${TICKERS}/{ticker}: status 404 is unknown`,
    `${EVENTS}: status 404 is unknown`,
    `${CONTRACTS}/{options_ticker}: status 404 is unknown`,
  ],

  // Alpaca
  "Capital gains are in Alpaca's SDK, which is newer than the saved spec": [
    `${ACTIONS}: parameter types may not be capital_gains_distribution`,
    `${ACTIONS}: reply.corporate_actions.capital_gains_distributions is unknown`,
  ],
  "The schema's type is object, but its description and real legs say null (alpaca/recorded/order-bracket-legs.json)":
    [
      '/v2/orders: reply[].legs[].legs must be object',
      '/v2/orders/{order_id}: reply.legs[].legs must be object',
    ],
  'A contract that has not traded has nulls (alpaca/samples/option-contracts.json, for its close)': [
    'close_price',
    'close_price_date',
    'open_interest',
    'open_interest_date',
  ].map((field) => `/v2/options/contracts: reply.option_contracts[].${field} must be string`),
  'An activity has a plain date (alpaca/samples/activities-DIV.json)': [
    '/v2/account/activities: reply[].date must match format "date-time"',
  ],
  'The spec is silent on an unknown order. An unknown position is a 404 (alpaca/recorded/error-404.json)': [
    '/v2/orders/{order_id}: status 404 is unknown',
  ],
};

const LISTED = Object.values(DEPARTURES).flat();

test('every request of the clients and every reply of the sandbox is as specified, but for the listed departures', async () => {
  const { sandbox, exchanges, uncalled } = await driveClients();
  const found = new Set(
    Object.entries(SPECS).flatMap(([host, spec]) => exchanges[host].flatMap((each) => spec.mismatches(each))),
  );
  expect
    .soft(
      [...found].filter((each) => !LISTED.includes(each)),
      'mismatches',
    )
    .toEqual([]);
  expect
    .soft(
      LISTED.filter((each) => !found.has(each)),
      'departures that no longer occur',
    )
    .toEqual([]);

  // A pass means little unless the traffic reached everything.
  const all = Object.values(exchanges).flat();
  const served = all.filter(({ status }) => status === 200);
  expect.soft(uncalled, 'client methods that traffic.ts must call').toEqual([]);
  const routes = [polygonApi(undefined), alpacaApi(sandbox.account, true)].flatMap((api) => api.routes);
  const idle = routes.filter(({ path }) => !served.some(({ url }) => path.test(url.pathname)));
  expect.soft(idle, 'sandbox routes that traffic.ts must reach').toEqual([]);

  const paged = served.filter(({ url }) => /[?&](cursor|page_token|after_order_id)=/.test(url.search));
  expect
    .soft([...new Set(paged.map(({ url }) => url.pathname.replace(/\/(ticker\/|[A-Z]).*/, '')))].sort())
    .toEqual([
      '/stocks/v1/dividends',
      '/v1/corporate-actions',
      '/v1beta1/options/bars',
      '/v1beta1/options/snapshots',
      '/v2/account/activities',
      '/v2/aggs',
      '/v2/options/contracts',
      '/v2/orders',
      '/v2/stocks/bars',
      '/v2/stocks/quotes',
      '/v2/stocks/trades',
      '/v3/quotes',
      '/v3/reference/options/contracts',
      '/v3/reference/tickers',
      '/v3/snapshot/options',
      '/v3/trades',
    ]);
  const lists = new Set(served.flatMap(({ body }) => Object.keys(body.corporate_actions ?? {})));
  expect
    .soft(
      ACTION_TYPES.filter((type) => !lists.has(`${type}s`)),
      'types that the market lacks',
    )
    .toEqual(['unit_split', 'redemption', 'rights_distribution', 'partial_call', 'reorganization']);
  const refused = all.filter(({ status }) => status !== 200 && status !== 404);
  expect.soft(refused.map(({ status, url }) => [status, url.search])).toEqual([
    [400, '?sort=colour.asc'],
    [403, '?feed=sip'],
    [403, expect.stringContaining('feed=otc')],
  ]);
});

const KEYS = { 'apca-api-key-id': 'id', 'apca-api-secret-key': 'secret' };
const NO_ACTIONS = { corporate_actions: {}, next_page_token: null };
const NO_BARS = { bars: {}, next_page_token: null };
const NO_ROWS = { status: 'OK', request_id: 'id', results: [] };
const AAPL = '/v2/stocks/bars?symbols=AAPL&timeframe=1Day';
const BAR = { t: '2025-10-14T04:00:00Z', o: 1, h: 1, l: 1, c: 1, v: 1, n: 1, vw: 1 };

function mismatches(host: Host, path: string, body: unknown, more: Partial<Exchange> = {}): string[] {
  const url = new URL(path, 'http://localhost');
  if (host === 'polygon') url.searchParams.set('apiKey', 'key');
  return SPECS[host].mismatches({ method: 'GET', url, headers: KEYS, status: 200, body, ...more });
}

test('a right exchange has no mismatch', () => {
  expect(mismatches('alpacaData', AAPL, { ...NO_BARS, bars: { AAPL: [BAR] } })).toEqual([]);
  expect(mismatches('polygon', '/stocks/v1/splits?limit=5000', NO_ROWS)).toEqual([]);
});

test.each<[string, Host, string, unknown, Partial<Exchange>?]>([
  ['GET /v2/stock/bars is not in the spec', 'alpacaData', '/v2/stock/bars', NO_BARS],
  ['GET /v2/stocks/bars is not in the spec', 'alpacaTrading', AAPL, NO_BARS],
  ['POST /v2/stocks/bars is not in the spec', 'alpacaData', AAPL, NO_BARS, { method: 'POST' }],
  ['credentials are not sent as', 'alpacaData', AAPL, NO_BARS, { headers: {} }],
  ['parameter timeframe is missing', 'alpacaData', '/v2/stocks/bars?symbols=AAPL', NO_BARS],
  ['parameter adjusted is unknown', 'alpacaData', `${AAPL}&adjusted=false`, NO_BARS],
  ['parameter feed must be equal to one of', 'alpacaData', `${AAPL}&feed=delayed_sip`, NO_BARS],
  ['parameter limit must be <= 10000', 'alpacaData', `${AAPL}&limit=10001`, NO_BARS],
  ['parameter limit must be <= 500', 'alpacaTrading', '/v2/orders?limit=501', []],
  ['parameter limit must be integer', 'polygon', '/stocks/v1/splits?limit=all', NO_ROWS],
  ['parameter active must be boolean', 'polygon', `${TICKERS}?active=1`, NO_ROWS],
  ['parameter start must match format "date"', 'alpacaData', `${ACTIONS}?start=2025-1-2`, NO_ACTIONS],
  ['parameter types may not be spinoff', 'alpacaData', `${ACTIONS}?types=spin_off,spinoff`, NO_ACTIONS],
  ['parameter timespan must be', 'polygon', '/v2/aggs/ticker/A/range/1/days/1/2', {}, { status: 400 }],
  ['status 418 is unknown', 'alpacaData', AAPL, NO_BARS, { status: 418 }],
  ["reply must have required property 'next_page_token'", 'alpacaData', AAPL, { bars: {} }],
  ['reply.bars.A[].c must be number', 'alpacaData', AAPL, { ...NO_BARS, bars: { A: [{ ...BAR, c: '1' }] } }],
  ['reply.bars.A[].x is unknown', 'alpacaData', AAPL, { ...NO_BARS, bars: { A: [{ ...BAR, x: 1 }] } }],
  [
    'adjustment_type may not be spin_off',
    'polygon',
    '/stocks/v1/splits',
    { ...NO_ROWS, results: [{ adjustment_type: 'spin_off' }] },
  ],
])('the check finds: %s', (mismatch, host, path, body, more) => {
  expect(mismatches(host, path, body, more)).toEqual([expect.stringContaining(mismatch)]);
});
