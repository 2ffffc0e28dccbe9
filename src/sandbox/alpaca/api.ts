import type { IncomingHttpHeaders } from 'node:http';
import type { Api, Reply } from '../api.js';
import type { SandboxAccount } from './account.js';
import { accountRoutes } from './account-routes.js';
import { corporateActions } from './actions.js';
import { stockBars } from './bars.js';
import { optionContract, optionContracts } from './option-contracts.js';
import { optionBars, optionSnapshots } from './options.js';
import { latestTrade, stockQuotes, stockTrades } from './ticks.js';
import { assets, clock } from './trading.js';

export const ALPACA_KEY = 'sandbox-alpaca-key';
export const ALPACA_SECRET = 'sandbox-alpaca-secret';

const DATA_HOST = /^\/(v2\/stocks|v1|v1beta1)\//;

const TRADING = [
  { path: /^\/v2\/assets$/, answer: assets },
  { path: /^\/v2\/clock$/, answer: clock },
  { path: /^\/v2\/options\/contracts$/, answer: optionContracts },
  { path: /^\/v2\/options\/contracts\/([^/]+)$/, answer: optionContract },
];

export function alpacaApi(account: SandboxAccount, padding: boolean): Api {
  return {
    name: 'alpaca',
    routes: [
      { path: /^\/v2\/stocks\/bars$/, answer: (request) => stockBars(request, padding) },
      { path: /^\/v2\/stocks\/trades$/, answer: stockTrades },
      { path: /^\/v2\/stocks\/quotes$/, answer: stockQuotes },
      { path: /^\/v2\/stocks\/([^/]+)\/trades\/latest$/, answer: latestTrade },
      { path: /^\/v1\/corporate-actions$/, answer: corporateActions },
      { path: /^\/v1beta1\/options\/bars$/, answer: optionBars },
      { path: /^\/v1beta1\/options\/snapshots\/([^/]+)$/, answer: optionSnapshots },
      ...TRADING,
      ...accountRoutes(account),
    ],
    challenge,
    errorBody: (_status, message) => ({ message }),
    overQuotaMessage: 'too many requests.',
    quotaHeaders: ({ limit, remaining, resetAt }) => ({
      'x-ratelimit-limit': String(limit),
      'x-ratelimit-remaining': String(remaining),
      'x-ratelimit-reset': String(Math.ceil(resetAt / 1000)),
    }),
  };
}

/** The data host turns a bad key away with a 403: the same status as for data outside the plan. */
function challenge(url: URL, headers: IncomingHttpHeaders): Reply | undefined {
  if (headers['apca-api-key-id'] === ALPACA_KEY && headers['apca-api-secret-key'] === ALPACA_SECRET) {
    return undefined;
  }
  return DATA_HOST.test(url.pathname)
    ? { status: 403, body: { message: 'forbidden.' } }
    : { status: 401, body: { code: 40110000, message: 'request is not authorized' } };
}
