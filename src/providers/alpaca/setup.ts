import { parseEnv } from '../../base/env.js';
import { UsageError } from '../../base/errors.js';
import { oneOf } from '../../base/input.js';
import type { Environment } from '../../market/account.js';
import { apiKey, baseUrl, hashKey, type ProviderDefinition, requestsPerMinute, socketUrl } from '../setup.js';
import { FEEDS } from './feeds.js';

// Alpaca's dashboard shows its address with the version, which the SDK adds again.
const host = baseUrl.transform((text) => text.replace(/\/v2$/, ''));

const ENVIRONMENTS: Record<string, Environment> = {
  'paper-api.alpaca.markets': 'paper',
  'api.alpaca.markets': 'live',
};

const VARIABLES = {
  ALPACA_API_KEY: apiKey.optional(),
  ALPACA_SECRET_KEY: apiKey.optional(),
  ALPACA_BASE_URL: host.default('https://paper-api.alpaca.markets'),
  ALPACA_DATA_URL: host.default('https://data.alpaca.markets'),
  ALPACA_STREAM_URL: socketUrl.default('wss://stream.data.alpaca.markets'),
  ALPACA_STREAM_FEED: oneOf(FEEDS).default('iex'),
  ALPACA_RATE_LIMIT_PER_MINUTE: requestsPerMinute.default(160),
};

export const alpaca: ProviderDefinition = {
  name: 'alpaca',
  howToEnable: 'set ALPACA_API_KEY and ALPACA_SECRET_KEY',
  configure(env) {
    const { ALPACA_API_KEY: keyId, ALPACA_SECRET_KEY: secret, ...set } = parseEnv(VARIABLES, env);
    if (!keyId && !secret) return undefined;
    if (!keyId) throw new UsageError('ALPACA_API_KEY must be set along with ALPACA_SECRET_KEY.');
    if (!secret) throw new UsageError('ALPACA_SECRET_KEY must be set along with ALPACA_API_KEY.');
    return {
      requestsPerMinute: set.ALPACA_RATE_LIMIT_PER_MINUTE,
      keyHash: hashKey(keyId),
      login: {
        environment: ENVIRONMENTS[new URL(set.ALPACA_BASE_URL).hostname] ?? 'other',
        keyHash: hashKey(keyId),
      },
      async marketStream() {
        const { alpacaStream } = await import('./market-stream.js');
        return alpacaStream({ keyId, secret }, set.ALPACA_STREAM_URL, set.ALPACA_STREAM_FEED);
      },
      async orderStream() {
        const { alpacaOrders } = await import('./order-stream.js');
        return alpacaOrders({ keyId, secret }, set.ALPACA_BASE_URL);
      },
      async create(guard, now = Date.now) {
        const { Alpaca } = await import('./client.js');
        const settings = { keyId, secret, tradingUrl: set.ALPACA_BASE_URL, dataUrl: set.ALPACA_DATA_URL };
        return new Alpaca(settings, guard, now);
      },
    };
  },
};
