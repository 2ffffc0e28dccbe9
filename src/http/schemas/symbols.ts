import { z } from 'zod';
import { fields } from '../../base/input.js';
import { ACTION_KINDS } from '../../market/corporate-action.js';
import { pointInTime } from '../../query/bar-query.js';
import { dateRange, day, format, onDay, page, paging, text, yesOrNo } from './common.js';

const status = z.enum(['active', 'delisted', 'suspended'], 'must be active, delisted or suspended');
const fact = z.string().optional();
const extent = { firstBar: day.nullable(), lastBar: day.nullable() };

export const symbolsQuery = fields({
  q: text(100).optional().describe('The start of a ticker, past or present, or part of a name'),
  status: status.optional(),
  tracked: yesOrNo.optional(),
  ...paging,
  format,
});

export const symbolListing = z.object({
  id: z.int(),
  symbol: z.string(),
  name: z.string().nullable(),
  exchange: z.string().nullable(),
  status,
  tracked: z.boolean(),
  calendar: z.string(),
  ...extent,
  coveredThrough: day.nullable(),
});

export const symbolsReply = z.object({ symbols: z.array(symbolListing), ...page });

export const action = z.object({
  kind: z.enum(ACTION_KINDS),
  exDate: day,
  value: z
    .number()
    .describe(
      "A split's new shares for each old one, the ratio that a spin-off divides earlier prices by, or the cash a share of a dividend or merger",
    ),
  currency: z.string().nullable(),
  source: z.string(),
});

export const event = action.extend({
  received: z
    .array(z.object({ ticker: z.string(), shares: z.number() }))
    .readonly()
    .optional()
    .describe('The shares of a child or an acquirer that each share brought'),
});

export const symbolQuery = fields({ on: onDay });

export const symbolReply = z.object({
  id: z.int(),
  symbol: z.string(),
  status,
  name: fact,
  exchange: fact,
  type: fact,
  currency: fact,
  sector: fact,
  marketCap: z.number().optional(),
  listedOn: day.optional(),
  figi: fact,
  shareClassFigi: fact,
  cik: fact,
  cusip: fact,
  isin: fact,
  tickers: z.array(z.object({ ticker: z.string(), from: day.nullable(), to: day.nullable() })),
  delisting: z
    .object({
      date: day,
      lastPrice: z.number().nullable(),
      notes: z.string().nullable(),
      reason: z.string().nullable(),
      delistingReturn: z.number().nullable(),
    })
    .nullable(),
  actions: z.array(event),
  relatives: z
    .array(
      z.object({
        relation: z.enum(['parent', 'child', 'acquirer', 'acquired']),
        id: z.int().nullable(),
        symbol: z.string(),
        date: day,
      }),
    )
    .describe('The other side of each spin-off and stock merger'),
  coverage: z.array(
    z.object({
      source: z.string(),
      dataset: z.string(),
      ...extent,
      fetched: z.array(z.object({ from: day, to: day })),
    }),
  ),
});

export const actionsQuery = fields({ ...dateRange, asOf: pointInTime.optional(), on: onDay, format });
export const actionsReply = z.object({ symbol: z.string(), actions: z.array(event) });
