export type ProviderErrorKind =
  /** About the ticker or request alone: unknown, delisted, malformed. */
  | 'symbol'
  /** The user's plan does not include it. */
  | 'plan'
  /** The session is not published yet. */
  | 'unpublished'
  /** The key was refused. */
  | 'credentials'
  /** A 5xx, a timeout, a dropped connection or an unreadable body, on every try. */
  | 'unavailable'
  /** Not sent, or given up on: the breaker is open, 429s persist, or the provider is switched off. */
  | 'suspended';

/** Safe to log and store: it never wraps the SDK's error, which can hold the key. */
export class ProviderError extends Error {
  override readonly name = 'ProviderError';

  constructor(
    readonly provider: string,
    readonly kind: ProviderErrorKind,
    message: string,
  ) {
    super(message);
  }

  /** Whether further requests to this provider are pointless for now. */
  get halts(): boolean {
    return this.kind === 'credentials' || this.kind === 'suspended';
  }
}
