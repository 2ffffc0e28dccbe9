import { getCrumbClear } from 'yahoo-finance2/lib/getCrumb';
import type { z } from 'zod';
import { present } from '../../base/errors.js';
import { abortable } from '../guard/abortable.js';
import type { Dialect, Guard, Transport } from '../guard/index.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { createSdk, DIALECT, ForgivingJar, rebase } from './api.js';
import { HANDSHAKE, handshakeError, readHandshake, secretsOf } from './handshake.js';

/** A kind of reply: where it comes from, what we need of it, and an empty one for the SDK. */
export interface Endpoint<Body> {
  readonly path: string;
  readonly body: z.ZodType<Body>;
  readonly blank: object;
}

/** Calls the SDK over this transport. */
type Ask = (fetch: Transport) => Promise<unknown>;

const WITH_CRUMB: Dialect = {
  ...DIALECT,
  judge: (rejection) =>
    rejection.status === 401 && rejection.stated
      ? { kind: 'credentials', fix: 'Yahoo may be blocking this address; try again later' }
      : DIALECT.judge(rejection),
};

/**
 * For company data and option chains. The SDK builds the requests and keeps the cookies and the crumb.
 * We read the replies, as it drops zeros and currencies, and throws on one odd field.
 */
export class YahooSession {
  readonly #baseUrl: string | undefined;
  readonly #guard: Guard;
  readonly #jar = new ForgivingJar();
  readonly sdk = createSdk(this.#jar);
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(baseUrl: string | undefined, guard: Guard) {
    this.#baseUrl = baseUrl;
    this.#guard = guard;
  }

  /** Calls take turns: those that shared the SDK's wait for a crumb would all fail if the first were cancelled. */
  readWithCrumb<Body>(endpoint: Endpoint<Body>, call: Call, ask: Ask): Promise<Body> {
    const read = (): Promise<Body> => this.read(endpoint, call, ask);
    const reply = this.#lastTurn.then(read).catch(async (error: unknown) => {
      if (!(error instanceof ProviderError && error.kind === 'credentials')) throw error;
      // The SDK would go on using a stale crumb.
      await getCrumbClear(this.#jar);
      return read();
    });
    this.#lastTurn = reply.catch(() => undefined);
    return abortable(reply, call.signal);
  }

  async read<Body>(endpoint: Endpoint<Body>, call: Call, ask: Ask): Promise<Body> {
    let body: Body | undefined;
    let isAsked = false;
    const fetch: Transport = async (address, init) => {
      const url = new URL(String(address));
      isAsked = url.pathname.startsWith(endpoint.path);
      if (!isAsked) return this.#send(HANDSHAKE, url, init, call, (reply) => readHandshake(url, reply));
      return this.#send(WITH_CRUMB, url, init, call, async (reply) => {
        body = endpoint.body.parse(await reply.json());
        return Response.json(endpoint.blank, { headers: reply.headers });
      });
    };
    await ask(fetch).catch((error: unknown) => {
      call.signal.throwIfAborted();
      throw isAsked ? error : handshakeError(error);
    });
    return present(body);
  }

  /** Each request is guarded by itself, so that a retry repeats only the step that failed. */
  #send(
    dialect: Dialect,
    url: URL,
    init: RequestInit | undefined,
    call: Call,
    read: (reply: Response) => Promise<Response>,
  ): Promise<Response> {
    if (!url.hostname.endsWith('.yahoo.com')) throw new Error('A redirect leads away from Yahoo.');
    // The query holds the crumb.
    const discreet = { ...call, onRequest: (): void => call.onRequest?.(url.pathname) };
    return this.#guard.run({ ...dialect, secrets: secretsOf(url, init) }, discreet, async (transport) =>
      read(await rebase(transport, this.#baseUrl)(url, init)),
    );
  }
}
