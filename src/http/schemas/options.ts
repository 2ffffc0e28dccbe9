import { z } from 'zod';
import { fields } from '../../base/input.js';
import { EXERCISE_STYLES, OPTION_TYPES } from '../../market/option-contract.js';
import { contractQuery, optionBarQuery } from '../../query/options/option-query.js';
import { day, fieldList, instant, listOf, tableFormat, warnings, yesOrNo } from './common.js';

const MAX_SYMBOLS = 10_000;

const selection = {
  symbols: listOf('AAPL,O:SPY251219C00600000', MAX_SYMBOLS)
    .optional()
    .describe('Contracts, or underlyings, which stand for all of theirs'),
  all: yesOrNo.optional().describe('The whole options market'),
};
const form = { fields: fieldList, format: tableFormat };

export const contractsQuery = fields({ ...contractQuery.shape, ...selection, ...form });
export const optionBarsQuery = fields({ ...optionBarQuery.shape, ...selection, ...form });

const contract = z.object({
  contract: z.string(),
  underlying: z.string(),
  expiration: day,
  type: z.enum(OPTION_TYPES),
  strike: z.number(),
});

export const contractsReply = z.object({
  simulated: z.boolean(),
  contracts: z
    .array(
      contract.extend({
        root: z.string(),
        multiplier: z.number().nullable(),
        deliverable: z
          .array(
            z.object({ type: z.enum(['equity', 'cash']), symbol: z.string(), amount: z.number().nullable() }),
          )
          .nullable()
          .describe('In CSV and Arrow, this as JSON text'),
        style: z.enum(EXERCISE_STYLES).nullable(),
        underlying_guessed: z.boolean().describe('The underlying is only what the root suggests'),
        terms_source: z.string().nullable(),
      }),
    )
    .describe('Expired ones too. Null is unknown. With "fields", only those'),
  count: z.int(),
  warnings,
});

export const optionBarsReply = z.object({
  timeframe: z.string(),
  simulated: z.boolean(),
  bars: z
    .array(
      contract.extend({
        date: day.optional(),
        time: instant.optional(),
        open: z.number(),
        high: z.number(),
        low: z.number(),
        close: z.number(),
        volume: z.number(),
        vwap: z.number().nullable(),
        trades: z.number().nullable(),
        source: z.string(),
      }),
    )
    .describe('As traded. Each symbol in turn, by session and then by contract. With "fields", only those'),
  count: z.int(),
  warnings,
});
