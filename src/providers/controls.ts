export interface ProviderLimits {
  readonly isActive: boolean;
  readonly requestsPerMinute: number;
}

/** How a provider's latest request went. */
export type Contact =
  | { readonly outcome: 'answered' }
  | {
      readonly outcome: 'failed' | 'refused';
      readonly error: string;
      /** When the breaker will probe again, if this failure left it open. */
      readonly breakerOpenUntil: Date | null;
    };

/** What the guard and the planner need from the database, which every process shares. */
export interface ProviderControls {
  /** Cheap enough to ask before each request, and at most a second or two old. */
  limits(provider: string): Promise<ProviderLimits>;
  /** How many workers are running, at least 1. */
  workers(): Promise<number>;
  /** Counts a request in a sliding window. If there is no room, it gives the milliseconds until there is. */
  spend(provider: string, limit: number, spanMs: number): Promise<number | null>;
  /** Lets other processes report on a provider without calling it. Call it after every request; it never fails. */
  record(provider: string, contact: Contact): Promise<void>;
}
