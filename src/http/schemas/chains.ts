import { z } from 'zod';
import { fields } from '../../base/input.js';
import { CHAIN_FEEDS } from '../../market/option-chain.js';
import { OPTION_TYPES } from '../../market/option-contract.js';
import * as open from '../../query/open-chains.js';
import { day, fieldList, instant, tableFormat, warnings, yesOrNo } from './common.js';

export const capturesQuery = fields({
  ...open.captureQuery.shape,
  every: yesOrNo.optional().describe("Every capture of a session, and not only the day's chain"),
});
export const chainQuery = fields({ ...open.chainQuery.shape, format: tableFormat });
export const chainsQuery = fields({ ...capturesQuery.shape, fields: fieldList, format: tableFormat });

const amount = z.number().nullable();

export const capture = z.object({
  id: z.int(),
  instrumentId: z.int(),
  symbol: z.string(),
  session: day,
  capturedAt: instant,
  source: z.string(),
  feed: z.enum(CHAIN_FEEDS),
  offHours: z.boolean(),
  hasQuotes: z.boolean(),
  missing: z.string().nullable().describe('Which contracts it lacks, if it is partial'),
  lacks: z.string().nullable().describe('What its contracts lack: recent quotes, or open interest'),
  underlyingPrice: amount,
  underlyingTime: instant.nullable(),
  maxDays: amount,
  moneyness: amount,
  contracts: z.int(),
  expiries: z.int(),
  preference: z.int().describe("1 for the chain of its day, and higher for the day's other captures"),
  fetchId: z.int(),
});

const quoted = z.object({
  contract: z.string(),
  expiration: day,
  strike: z.number(),
  type: z.enum(OPTION_TYPES),
  bid: amount,
  ask: amount,
  last: amount,
  volume: amount,
  delta: amount,
  gamma: amount,
  theta: amount,
  vega: amount,
  rho: amount,
  multiplier: amount,
});

export const chainReply = z.object({
  capture,
  expirations: z.array(day).describe('All that the capture has, whatever was asked for'),
  contracts: z
    .array(
      quoted.extend({
        bidSize: amount,
        askSize: amount,
        quoteTime: instant.nullable(),
        lastTime: instant.nullable(),
        volumeDate: day.nullable(),
        openInterest: amount,
        openInterestDate: day.nullable(),
        impliedVolatility: amount,
        indicative: z.boolean(),
        offHours: z.boolean(),
      }),
    )
    .describe('By expiry, root and strike, a call before its put. Null is unknown'),
  warnings,
});

export const capturesReply = z.object({ captures: z.array(capture) });

export const chainsReply = z.object({
  symbol: z.string(),
  simulated: z.boolean(),
  contracts: z
    .array(
      quoted.extend({
        symbol: z.string(),
        session: day,
        bid_size: amount,
        ask_size: amount,
        quote_time: instant.nullable(),
        last_time: instant.nullable(),
        volume_date: day.nullable(),
        open_interest: amount,
        open_interest_date: day.nullable(),
        implied_volatility: amount,
        underlying_price: amount,
        captured_at: instant,
        source: z.string(),
        feed: z.enum(CHAIN_FEEDS),
        off_hours: z.boolean(),
        partial: z.boolean(),
      }),
    )
    .describe('A row for each capture and contract, oldest first. With "fields", only those'),
  count: z.int(),
  warnings,
});
