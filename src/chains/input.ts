import { z } from 'zod';
import { type Env, parseEnv } from '../base/env.js';
import { fields, oneOf, yesOrNo } from '../base/input.js';
import { dailyEodInput } from '../ingest/input.js';
import type { ChainLimits } from '../market/option-chain.js';
import { underlyingTicker } from '../market/option-contract.js';
import { PROVIDER_NAMES } from '../providers/registry.js';
import { isWellFormed } from '../symbols/resolve.js';

export const MAX_UNDERLYINGS = 1000;

const DAYS = 'must be a whole number of days from 0 to 3650';
const SHARE = 'must be a share above 0 and up to 1, such as 0.2 for strikes within 20% of the price';
const TIME = 'must be a time in New York from 09:50 to 15:55, such as "15:45"';

/** Nobody can capture the whole market's chains in the minutes before a close. */
export function isUnderlying(text: string): boolean {
  return text !== '*' && isWellFormed(underlyingTicker(text) ?? text);
}

const maxDays = z.int(DAYS).min(0, DAYS).max(3650, DAYS);
const moneyness = z.number(SHARE).gt(0, SHARE).max(1, SHARE);

/** How chains are captured on a schedule. A delayed feed shows the day's market only from 09:45. */
export const scheduleTerms = {
  maxDays: maxDays.optional().describe('Only expiries within so many calendar days'),
  moneyness: moneyness
    .optional()
    .describe("Only strikes within this share of the underlying's price: 0.2 is 20%"),
  at: z
    .string(TIME)
    .regex(/^(09:5\d|1[0-4]:[0-5]\d|15:([0-4]\d|5[0-5]))$/, TIME)
    .default('15:45')
    .describe('The time in New York, from 09:50 to 15:55. On a half day it is 12:45 at the latest'),
  source: oneOf(PROVIDER_NAMES).optional().describe('The only source to ask'),
};

const { symbols, universe, source, retries } = dailyEodInput.shape;

export const optionChainsInput = fields({
  symbols,
  universe,
  source,
  maxDays: maxDays.optional(),
  moneyness: moneyness.optional(),
  /** Captures only what the spec or the environment asks for by now, and does not have. */
  scheduled: yesOrNo.optional(),
  retries,
  dryRun: yesOrNo.optional(),
});

export type OptionChainsInput = z.input<typeof optionChainsInput>;

/** Chains that are to be captured every session. */
export interface ChainWant extends ChainLimits {
  readonly symbols?: readonly string[];
  readonly universes?: readonly string[];
  /** `HH:MM` in New York. */
  readonly at: string;
  readonly source?: string;
}

const number = z.string().transform(Number);

const VARIABLES = {
  BARKEEP_CHAINS: z
    .string()
    .transform((text) => text.split(/[\s,;]+/).filter(Boolean))
    .refine((list) => list.every(isUnderlying), 'must list underlyings, such as SPY,AAPL,^SPX')
    .refine((list) => list.length <= MAX_UNDERLYINGS, `must list at most ${MAX_UNDERLYINGS} underlyings`)
    .optional(),
  BARKEEP_CHAINS_AT: scheduleTerms.at,
  BARKEEP_CHAINS_MAX_DAYS: number.pipe(maxDays).optional(),
  BARKEEP_CHAINS_MONEYNESS: number.pipe(moneyness).optional(),
  BARKEEP_CHAINS_SOURCE: scheduleTerms.source,
};

export function chainSettings(env: Env): ChainWant | undefined {
  const set = parseEnv(VARIABLES, env);
  if (!set.BARKEEP_CHAINS?.length) return undefined;
  return {
    symbols: set.BARKEEP_CHAINS,
    at: set.BARKEEP_CHAINS_AT,
    maxDays: set.BARKEEP_CHAINS_MAX_DAYS,
    moneyness: set.BARKEEP_CHAINS_MONEYNESS,
    source: set.BARKEEP_CHAINS_SOURCE,
  };
}
