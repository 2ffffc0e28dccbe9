import { createHash } from 'node:crypto';
import { z } from 'zod';
import { type Env, url, wholeNumber } from '../base/env.js';
import type { Login } from '../market/account.js';
import type { Guard } from './guard/index.js';
import type { Provider } from './provider.js';
import type { MarketStream, OrderStream } from './stream.js';

/** The time in epoch milliseconds. */
export type Clock = () => number;

/** A provider that the environment switches on. */
export interface ProviderSetup {
  readonly name: string;
  readonly requestsPerMinute: number;
  /** The key's SHA-256, which tells one key from another without revealing it. */
  readonly keyHash: string | null;
  /** How far back the user's plan reaches, where that is a setting. */
  readonly historyYears?: number;
  /** Set if the provider is a broker too. */
  readonly login?: Login;
  /** Loads the provider's SDK. */
  create(guard: Guard, now?: Clock): Promise<Provider>;
  /** Loads the SDK's stream client. */
  marketStream?(): Promise<MarketStream>;
  orderStream?(): Promise<OrderStream>;
}

/** What a provider's folder hands to the registry. */
export interface ProviderDefinition {
  readonly name: string;
  readonly howToEnable: string;
  /** Undefined if the environment leaves the provider off. */
  configure(env: Env): Omit<ProviderSetup, 'name'> | undefined;
}

export const apiKey = z
  .string()
  .regex(/^[!-~]+$/, 'holds a space, a line break or a character outside ASCII; copy the key again');

export const requestsPerMinute = wholeNumber(1, 1_000_000);

/** May have a path prefix. Comes out with no slash at its end. */
function address(...protocols: string[]): z.ZodType<string, string> {
  return url(...protocols)
    .refine((text) => !/[?#]|\/\/[^/]*@/.test(text), 'must not hold a user name, a password or a query')
    .transform((text) => new URL(text).href.replace(/\/+$/, ''));
}

export const baseUrl = address('https', 'http');
export const socketUrl = address('wss', 'ws');

export function hashKey(key: string): string {
  return createHash('sha256').update(key).digest('hex');
}
