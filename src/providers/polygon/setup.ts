import { parseEnv, wholeNumber } from '../../base/env.js';
import { oneOf } from '../../base/input.js';
import { apiKey, baseUrl, hashKey, type ProviderDefinition, requestsPerMinute, socketUrl } from '../setup.js';
import { bucketSettings } from './bucket-settings.js';

const VARIABLES = {
  POLYGON_API_KEY: apiKey.optional(),
  POLYGON_BASE_URL: baseUrl.default('https://api.polygon.io'),
  POLYGON_STREAM_URL: socketUrl.optional(),
  POLYGON_STREAM_FEED: oneOf(['realtime', 'delayed']).default('realtime'),
  POLYGON_RATE_LIMIT_PER_MINUTE: requestsPerMinute.default(4),
  POLYGON_HISTORY_YEARS: wholeNumber(1, 100).default(2),
};

export const polygon: ProviderDefinition = {
  name: 'polygon',
  howToEnable: 'set POLYGON_API_KEY',
  configure(env) {
    const { POLYGON_API_KEY: key, ...set } = parseEnv(VARIABLES, env);
    if (!key) return undefined;
    const bucket = bucketSettings(env);
    return {
      requestsPerMinute: set.POLYGON_RATE_LIMIT_PER_MINUTE,
      keyHash: hashKey(key),
      historyYears: set.POLYGON_HISTORY_YEARS,
      async marketStream() {
        const { polygonStream } = await import('./market-stream.js');
        return polygonStream(key, set.POLYGON_STREAM_URL, set.POLYGON_STREAM_FEED === 'delayed');
      },
      async create(guard, now = Date.now) {
        const { Polygon } = await import('./client.js');
        const settings = { key, baseUrl: set.POLYGON_BASE_URL, historyYears: set.POLYGON_HISTORY_YEARS };
        return new Polygon({ ...settings, bucket }, guard, now);
      },
    };
  },
};
