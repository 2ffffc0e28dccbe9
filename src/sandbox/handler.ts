import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import { localDate, NEW_YORK } from '../market/dates.js';
import { type Api, Refusal, type Reply, type Request, type Route } from './api.js';
import type { Effects, Faults } from './faults.js';
import { toJson } from './json.js';
import type { Market } from './market/market.js';
import { Tape } from './market/tape.js';
import type { Plans } from './plans.js';
import type { Quota } from './quota.js';

export interface LoggedRequest {
  provider: string;
  /** With its query. */
  path: string;
  /** 0 until it is answered. */
  status: number;
  /** When it arrived, in real time. */
  at: number;
  /** The kinds of fault that struck it, if any did. */
  faults?: string[];
}

export interface World {
  readonly providers: readonly { api: Api; quota: Quota }[];
  readonly market: Market;
  readonly plans: Plans;
  readonly faults: Faults;
  readonly requests: LoggedRequest[];
  readonly pageSize: number;
  readonly tickPageSize: number;
  now(): number;
}

interface Match {
  readonly api: Api;
  readonly quota: Quota;
  readonly route: Route;
}

type Asked = Pick<Request, 'url' | 'headers'>;

interface Outcome {
  readonly reply: Reply;
  readonly effects?: Effects;
}

const MAX_LOGGED_REQUESTS = 50_000;

const NOT_FOUND: Outcome = { reply: { status: 404, body: '404 page not found' } };

const WEB_PAGE: Reply = {
  status: 200,
  body: '<!doctype html><html><head><title>Please wait</title></head><body>Back soon.</body></html>',
  headers: { 'content-type': 'text/html; charset=utf-8' },
};

export function handle(world: World, incoming: IncomingMessage, response: ServerResponse): void {
  const path = incoming.url ?? '/';
  const url = new URL(`http://sandbox/${path.replace(/^\//, '')}`);
  const match = incoming.method === 'GET' ? findRoute(world, url) : undefined;
  const logged = log(world.requests, match?.api.name ?? 'unknown', path);
  const { reply, effects = {} } = match
    ? admit(world, match, { url, headers: incoming.headers }, logged)
    : NOT_FOUND;
  if (Object.keys(effects).length > 0) logged.faults = Object.keys(effects);
  if (effects.hang) return;

  const deliver = (): void => {
    logged.status = reply.status;
    send(response, reply, effects['cut-off'] !== undefined);
  };
  if (effects.delay) {
    const timer = setTimeout(deliver, effects.delay.ms);
    response.once('close', () => clearTimeout(timer));
  } else {
    deliver();
  }
}

/** Takes a request through credentials, quota, faults and its route, in that order. */
function admit(world: World, match: Match, asked: Asked, { path, at }: LoggedRequest): Outcome {
  const { api, quota } = match;
  const challenge = api.challenge?.(asked.url, asked.headers);
  if (challenge) return { reply: challenge };
  const allowance = quota.take(at);
  const effects = allowance.granted ? world.faults.strike(api.name, path) : {};
  const reply = allowance.granted ? answer(world, match, asked, effects) : failure(api, 429);
  return { reply: { ...reply, headers: { ...api.quotaHeaders?.(allowance), ...reply.headers } }, effects };
}

function findRoute(world: World, url: URL): Match | undefined {
  for (const provider of world.providers) {
    const route = provider.api.routes.find(({ path }) => path.test(url.pathname));
    if (route) return { ...provider, route };
  }
  return undefined;
}

function log(requests: LoggedRequest[], provider: string, path: string): LoggedRequest {
  if (requests.length >= MAX_LOGGED_REQUESTS) requests.splice(0, MAX_LOGGED_REQUESTS / 10);
  const logged = { provider, path, status: 0, at: Date.now() };
  requests.push(logged);
  return logged;
}

function answer(
  { market, plans, pageSize, tickPageSize, now: clock }: World,
  { api, route }: Match,
  { url, headers }: Asked,
  effects: Effects,
): Reply {
  if (effects.html) return WEB_PAGE;
  if (effects.status) {
    const { status, body = failure(api, status).body } = effects.status;
    return { ...effects.status, body };
  }
  try {
    const now = clock();
    const body = route.answer({
      url,
      headers,
      captures: (route.path.exec(url.pathname) ?? []).slice(1).map(decodeURIComponent),
      market,
      plans,
      tape: new Tape(market, now, effects.unpublished?.session),
      now,
      today: localDate(now, NEW_YORK),
      pageSize,
      tickPageSize,
      empty: effects.empty !== undefined,
    });
    if (!effects.rewrite)
      return { status: 200, body, headers: { ...route.headers, ...route.headersFor?.(body) } };
    const copy: unknown = JSON.parse(JSON.stringify(body));
    const rewritten = effects.rewrite.rewrite(copy);
    return { status: 200, body: rewritten === undefined ? copy : rewritten };
  } catch (error) {
    if (error instanceof Refusal && error.body) return { status: error.status, body: error.body };
    if (error instanceof Refusal) return failure(api, error.status, error.message);
    return error instanceof URIError ? failure(api, 400) : failure(api, 500, `The sandbox failed: ${error}`);
  }
}

function failure(api: Api, status: number, message?: string): Reply {
  const usual = status === 429 ? api.overQuotaMessage : (STATUS_CODES[status] ?? 'Error');
  return { status, body: api.errorBody(status, message ?? usual) };
}

function send(response: ServerResponse, { status, body, headers = {} }: Reply, cutOff: boolean): void {
  const isText = typeof body === 'string';
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(isText ? body : toJson(body));
  response.setHeader('content-type', `${isText ? 'text/plain' : 'application/json'}; charset=utf-8`);
  response.setHeader('content-length', bytes.length);
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.writeHead(status);
  if (cutOff) response.write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
  else response.end(bytes);
}
