import type { IncomingHttpHeaders } from 'node:http';
import type { Api, Reply } from '../api.js';
import { dividends, splits } from './actions.js';
import { aggregates, groupedDaily } from './aggregates.js';
import { requestId } from './envelope.js';
import { contract, contracts, snapshots } from './options.js';
import { details, events } from './securities.js';
import { tickers } from './tickers.js';
import { quotes, trades } from './ticks.js';

export const POLYGON_KEY = 'sandbox-polygon-key';

export function polygonApi(historyYears: number | undefined): Api {
  return {
    name: 'polygon',
    routes: [
      {
        path: /^\/v2\/aggs\/ticker\/([^/]+)\/range\/([^/]+\/[^/]+)\/([^/]+)\/([^/]+)$/,
        answer: (request) => aggregates(request, historyYears),
      },
      {
        path: /^\/v2\/aggs\/grouped\/locale\/us\/market\/stocks\/([^/]+)$/i,
        answer: (request) => groupedDaily(request, historyYears),
      },
      { path: /^\/v3\/trades\/([^/]+)$/, answer: (request) => trades(request, historyYears) },
      { path: /^\/v3\/quotes\/([^/]+)$/, answer: (request) => quotes(request, historyYears) },
      { path: /^\/stocks\/v1\/splits$/, answer: splits },
      { path: /^\/stocks\/v1\/dividends$/, answer: dividends },
      { path: /^\/v3\/reference\/tickers$/, answer: tickers },
      { path: /^\/v3\/reference\/tickers\/([^/]+)$/, answer: details },
      { path: /^\/vX\/reference\/tickers\/([^/]+)\/events$/, answer: events },
      { path: /^\/v3\/reference\/options\/contracts$/, answer: contracts },
      { path: /^\/v3\/reference\/options\/contracts\/([^/]+)$/, answer: contract },
      { path: /^\/v3\/snapshot\/options\/([^/]+)$/, answer: snapshots },
    ],
    challenge,
    errorBody,
    overQuotaMessage:
      "You've exceeded the maximum requests per minute, please wait or upgrade your subscription to continue.",
  };
}

function challenge(url: URL, headers: IncomingHttpHeaders): Reply | undefined {
  const key = /^Bearer (.+)$/.exec(headers.authorization ?? '')?.[1] ?? url.searchParams.get('apiKey');
  if (key === POLYGON_KEY) return undefined;
  return { status: 401, body: errorBody(401, key ? 'Unknown API Key' : 'API Key was not provided') };
}

function errorBody(status: number, message: string): unknown {
  if (status === 404) return { status: 'NOT_FOUND', request_id: requestId(), message };
  return status === 403
    ? { status: 'NOT_AUTHORIZED', request_id: requestId(), message }
    : { status: 'ERROR', request_id: requestId(), error: message };
}
