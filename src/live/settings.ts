import { z } from 'zod';
import { type Env, parseEnv } from '../base/env.js';
import { oneOf } from '../base/input.js';

/** Alpaca's trade updates. The other streams carry bars, and are named after their providers. */
export const ORDERS = 'orders';
export const STREAMS = ['alpaca', 'polygon', ORDERS] as const;

const VARIABLES = {
  BARKEEP_STREAM: z
    .string()
    .transform((text) => [...new Set(text.toLowerCase().split(/[\s,]+/))].filter(Boolean))
    .pipe(z.array(z.enum(STREAMS, `must list some of ${STREAMS.join(', ')}`)))
    .default([]),
  BARKEEP_STREAM_SYMBOLS: oneOf(['tracked', 'market']).default('tracked'),
};

export interface LiveSettings {
  readonly streams: readonly string[];
  readonly wholeMarket: boolean;
}

export function liveSettings(env: Env): LiveSettings {
  const given = parseEnv(VARIABLES, env);
  return { streams: given.BARKEEP_STREAM, wholeMarket: given.BARKEEP_STREAM_SYMBOLS === 'market' };
}
