import { z } from 'zod';
import { fields, isoDate } from '../../base/input.js';
import { ADJUSTMENTS } from '../../market/adjust.js';
import { INTERVAL_CHOICES } from '../../market/interval.js';
import { barQuery } from '../../query/bar-query.js';
import { day, format, instant, integer, onDay, text, warnings, yesOrNo } from './common.js';

const MAX_BARS_PER_PAGE = 100_000;

const prices = {
  open: z.number(),
  high: z.number(),
  low: z.number(),
  close: z.number(),
  volume: z.number(),
  source: z.string(),
};

export const minuteBar = z.object({ symbol: z.string(), time: instant, ...prices });

export const barFields = {
  ...barQuery.shape,
  timeframe: barQuery.shape.timeframe.describe(INTERVAL_CHOICES),
  fromTrades: yesOrNo
    .optional()
    .describe('Build the bars from stored trades, although there may be stored bars'),
};

export const barsQuery = fields({
  ...barFields,
  on: onDay,
  limit: integer(1, MAX_BARS_PER_PAGE).optional().describe('Bars to a page. By default there is one page'),
  after: text(24)
    .regex(/^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d\.\d{3}Z)?$/, 'must be the "next" of the page before')
    .refine((after) => isoDate.safeParse(after.slice(0, 10)).success, 'must begin with a date')
    .optional()
    .describe('The "next" of the page before'),
  format,
});

export const barsReply = z.object({
  symbol: z.string(),
  timeframe: z.string(),
  adjust: z.enum(ADJUSTMENTS),
  simulated: z.boolean(),
  warnings,
  bars: z
    .array(z.looseObject({ symbol: z.string(), date: day.optional(), time: instant.optional(), ...prices }))
    .describe('Oldest first. Intraday bars have a time and the others a date. Indicators add fields'),
  next: z
    .string()
    .nullable()
    .optional()
    .describe('With "limit": the "after" of the next page, if there is one'),
});
