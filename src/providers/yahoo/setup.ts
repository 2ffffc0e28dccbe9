import { flag, parseEnv } from '../../base/env.js';
import { baseUrl, type ProviderDefinition, requestsPerMinute } from '../setup.js';

const VARIABLES = {
  YAHOO_ENABLED: flag.default(true),
  YAHOO_BASE_URL: baseUrl.optional(),
  YAHOO_RATE_LIMIT_PER_MINUTE: requestsPerMinute.default(30),
};

export const yahoo: ProviderDefinition = {
  name: 'yahoo',
  howToEnable: 'set YAHOO_ENABLED=true',
  configure(env) {
    const set = parseEnv(VARIABLES, env);
    if (!set.YAHOO_ENABLED) return undefined;
    return {
      requestsPerMinute: set.YAHOO_RATE_LIMIT_PER_MINUTE,
      keyHash: null,
      async create(guard, now = Date.now) {
        const { Yahoo } = await import('./client.js');
        return new Yahoo(set.YAHOO_BASE_URL, guard, now);
      },
    };
  },
};
