import type { ProviderErrorKind } from '../provider-error.js';

/** A reply with a 4xx status other than 429. */
export interface Rejection {
  readonly status: number;
  /** In the server's words, without secrets. */
  readonly reason: string;
  /** Whether the body was an error in JSON. Anything else may be a proxy's or a firewall's. */
  readonly stated: boolean;
}

export interface Verdict {
  readonly kind: ProviderErrorKind;
  /** What the user can do about it, as a sentence. */
  readonly fix?: string;
}

/** What the guard must know of one provider's replies. */
export interface Dialect {
  /** The provider's name in a sentence. */
  readonly title: string;
  /** The variables that hold its address. */
  readonly addressVariables: string;
  readonly secrets: readonly string[];
  /** Hands a redirect to the SDK, whose request for the new address passes the guard in turn. */
  readonly passesRedirects?: boolean;
  /** Undefined makes it a failure of the provider, which is retried and counts towards the breaker. */
  judge(rejection: Rejection): Verdict | undefined;
}
