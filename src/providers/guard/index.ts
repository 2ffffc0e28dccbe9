import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { measure, stopwatch } from '../../base/measurements.js';
import type { Contact, ProviderControls } from '../controls.js';
import type { Call } from '../provider.js';
import { ProviderError } from '../provider-error.js';
import { abortable } from './abortable.js';
import { Breaker } from './breaker.js';
import type { Dialect } from './dialect.js';
import { Failure, Throttled } from './faults.js';
import { type Consume, exchange, type Reply } from './http.js';
import { measured } from './measured.js';
import type { Observer } from './observer.js';
import { Quota } from './quota.js';
import { describeUnreadable, reasonIn, sentences } from './reasons.js';
import { type GuardTiming, requestedPause, resolveTiming } from './timing.js';
import { WaitingLine } from './waiting-line.js';

export type { Dialect, Rejection, Verdict } from './dialect.js';
export type { GuardTiming } from './timing.js';

const RETRIES_AFTER_429 = 3;
const LONGEST_BACKOFF_MS = 8000;
const NOTICEABLE_WAIT_MS = 1000;
const REDIRECTS = [301, 302, 303, 307, 308];

interface GuardOptions {
  readonly provider: string;
  readonly redis: Redis | undefined;
  readonly controls: Omit<ProviderControls, 'workers'>;
  readonly log: Logger;
  readonly maxRetries: number;
  readonly timing?: Partial<GuardTiming>;
  readonly observer?: Observer;
}

/** The `fetch` to inject into an SDK. It resolves only with a complete 200, or a redirect that the dialect passes. */
export type Transport = (url: string | URL | Request, init?: RequestInit) => Promise<Response>;

/** A transport for an SDK that can take the body as it is, which saves copying it twice. */
export type Download = (url: string | URL, init?: RequestInit & { consume?: Consume }) => Promise<Reply>;

/** Calls an SDK over the transport and validates what it returns. If it throws, the reply was unreadable; a `Failure` says how. */
type Attempt<T> = (transport: Transport, download: Download) => Promise<T>;

/** Everything between a provider's SDK and the network: switch, breaker, quota, timeout and retries. */
export class Guard {
  readonly #options: GuardOptions;
  readonly #timing: GuardTiming;
  readonly #breaker: Breaker;
  readonly #quota: Quota;
  readonly #line: WaitingLine;
  readonly #others: Guard[] = [];
  #closed = false;

  constructor(options: GuardOptions) {
    const { provider, redis, controls, log } = options;
    const timing = resolveTiming(options.timing);

    this.#options = options;
    this.#timing = timing;
    this.#breaker = new Breaker(provider, timing.probeAfterMs, log);
    this.#quota = new Quota({ provider, redis, timing, spend: controls.spend });
    this.#line = new WaitingLine(this.#quota, () => this.#limit(), timing.pollMs);
  }

  /** Fetches one page, repeating the attempt where that may help. */
  async run<T>(dialect: Dialect, call: Call, attempt: Attempt<T>): Promise<T> {
    const { provider, maxRetries, log } = this.#options;
    // Many calls may share one signal, which Node would report as a leak.
    setMaxListeners(0, call.signal);
    let failures = 0;
    let throttles = 0;
    for (;;) {
      try {
        return await abortable(this.#tryOnce(dialect, call, attempt), call.signal);
      } catch (error) {
        if (error instanceof Throttled) {
          if (++throttles <= RETRIES_AFTER_429) continue;
          const fix = 'Lower its rate limit, or stop other programs that share the quota';
          throw new ProviderError(provider, 'suspended', sentences(error.message, fix));
        }
        if (!(error instanceof Failure)) throw error;
        if (failures >= maxRetries) throw new ProviderError(provider, 'unavailable', error.message);
        if (this.#breaker.openUntil) throw this.#breaker.refusal();
        log.debug({ provider, reason: error.message }, 'Retrying a request');
        const backoffMs = Math.min(this.#timing.backoffMs * 2 ** failures++, LONGEST_BACKOFF_MS);
        await abortable(sleep(backoffMs, undefined, { signal: call.signal }), call.signal);
      }
    }
  }

  /** A guard for another of the provider's services. It shares the switch, but no quota, breaker or status. */
  beside(service: string, requestsPerMinute: number, timeoutMs: number): Guard {
    const { provider, controls, timing } = this.#options;
    const other = new Guard({
      ...this.#options,
      provider: `${provider}-${service}`,
      controls: {
        limits: async () => ({ ...(await controls.limits(provider)), requestsPerMinute }),
        spend: controls.spend,
        record: async () => undefined,
      },
      timing: { timeoutMs, ...timing },
    });
    this.#others.push(other);
    return other;
  }

  /** Refuses new and waiting calls. Requests in flight end by their own signals. */
  close(): void {
    this.#closed = true;
    this.#breaker.close();
    this.#quota.close();
    for (const other of this.#others) other.close();
  }

  async #tryOnce<T>(dialect: Dialect, call: Call, attempt: Attempt<T>): Promise<T> {
    const { provider, controls } = this.#options;
    call.signal.throwIfAborted();
    await this.#limit();
    try {
      const result = await this.#breaker.run(() => this.#throughSdk(dialect, call, attempt));
      this.#breaker.noteAnswer();
      await controls.record(provider, { outcome: 'answered' });
      return result;
    } catch (error) {
      const contact = this.#contactOf(error);
      if (contact?.outcome === 'answered') this.#breaker.noteAnswer();
      if (contact) await controls.record(provider, contact);
      throw error;
    }
  }

  /** Lets no error of the SDK's out: they wrap ours, and can hold the key. */
  async #throughSdk<T>(dialect: Dialect, call: Call, attempt: Attempt<T>): Promise<T> {
    let last: Promise<Reply> | undefined;
    const send = (url: string | URL, init?: RequestInit): Promise<Reply> => {
      last = this.#send(new URL(url), init, dialect, call);
      return last;
    };
    const transport: Transport = async (url, init) => {
      const { status, body, headers } = await send(url instanceof Request ? url.url : url, init);
      return new Response(body, { status, headers });
    };
    try {
      return await attempt(transport, send);
    } catch (error) {
      if (error instanceof Failure) throw error;
      if (!last) throw new Error(`${dialect.title}'s SDK could not build the request: ${String(error)}`);
      const { body } = await last;
      measure('unreadableReply', { provider: this.#options.provider });
      throw new Failure(sentences(`${dialect.title} sent ${describeUnreadable(error, body)}`));
    }
  }

  async #send(url: URL, init: RequestInit | undefined, dialect: Dialect, call: Call): Promise<Reply> {
    const { provider, observer } = this.#options;
    const waited = stopwatch();
    const notice = observer && setTimeout(() => observer.onWait(provider), NOTICEABLE_WAIT_MS);
    await this.#line.wait(call).finally(() => clearTimeout(notice));
    measure('quotaWait', { provider, seconds: waited() });
    call.onRequest?.(url.pathname + url.search);
    const reply = await measured(provider, () =>
      exchange(url, { ...init, signal: call.signal }, dialect, this.#timing.timeoutMs),
    );
    const { secrets } = dialect;
    observer?.onExchange({ provider, url, requestHeaders: new Headers(init?.headers), reply, secrets });
    const isRedirect = REDIRECTS.includes(reply.status) && reply.headers.has('location');
    if (reply.status !== 200 && !(isRedirect && dialect.passesRedirects)) await this.#reject(reply, dialect);
    return reply;
  }

  async #reject({ status, headers, body }: Reply, dialect: Dialect): Promise<never> {
    const { provider, log } = this.#options;
    const rejection = { status, ...reasonIn(body) };
    const message = `${dialect.title} answered ${status}: ${rejection.reason}`;
    if (status === 429) {
      const { windowMs, marginMs } = this.#timing;
      const pauseMs = (requestedPause(headers, Date.now()) ?? windowMs) + marginMs;
      log.warn({ provider, pauseMs }, 'Rate limited; pausing this provider for all workers');
      await this.#quota.pause(pauseMs);
      throw new Throttled(sentences(message));
    }
    if (status >= 500) throw new Failure(sentences(message));
    const verdict = status >= 400 ? dialect.judge(rejection) : undefined;
    if (verdict) throw new ProviderError(provider, verdict.kind, sentences(message, verdict.fix));
    const redirect = headers.has('location') ? 'Redirects are not followed' : undefined;
    throw new Failure(sentences(message, redirect, `Check ${dialect.addressVariables} and any proxy`));
  }

  /** Undefined where nothing was learnt of the provider. */
  #contactOf(error: unknown): Contact | undefined {
    const breakerOpenUntil = this.#breaker.openUntil;
    if (error instanceof Failure || error instanceof Throttled) {
      return { outcome: 'failed', error: error.message, breakerOpenUntil };
    }
    if (!(error instanceof ProviderError) || error.kind === 'suspended') return undefined;
    if (error.kind === 'credentials') return { outcome: 'refused', error: error.message, breakerOpenUntil };
    return { outcome: 'answered' };
  }

  /** The quota in force. Fails if nothing may be sent. */
  async #limit(): Promise<number> {
    const { provider, controls } = this.#options;
    if (this.#closed) throw new ProviderError(provider, 'suspended', 'Barkeep is shutting down.');
    const { isActive, requestsPerMinute } = await controls.limits(provider);
    if (!isActive || requestsPerMinute < 1) {
      const fix = isActive ? 'raise its rate_limit_per_minute' : 'set its is_active to true';
      throw new ProviderError(
        provider,
        'suspended',
        `${provider} is switched off: ${fix} in provider_config.`,
      );
    }
    if (this.#breaker.openUntil) throw this.#breaker.refusal();
    return requestsPerMinute;
  }
}

export function createGuard(options: GuardOptions): Guard {
  return new Guard(options);
}
