import { z } from 'zod';
import { fields } from '../../base/input.js';
import { dateRange, day, format, instant, page, paging, text, yesOrNo } from './common.js';

const decimal = z.string().describe('An exact number, in plain digits');
const amount = decimal.nullable();
const ledgerRows = z.array(z.record(z.string(), z.string().nullable()));
const owner = { environment: z.enum(['paper', 'live', 'other']), account: z.string().nullable() };
const account = text(100).optional().describe("paper, live or an account's id. By default, the keys' own");

export const accountQuery = fields({ account });

export const accountReply = z.object({
  ...owner,
  simulated: z.boolean(),
  asOf: instant,
  ageSeconds: z.int(),
  ordersAsOf: instant.nullable(),
  ordersAgeSeconds: z.int().nullable(),
  status: z.string().nullable(),
  restrictions: z.array(z.string()),
  unstated: z.array(z.string()),
  currency: z.string().nullable(),
  equity: amount,
  lastEquity: amount,
  lastClose: day.nullable(),
  cash: amount,
  buyingPower: amount,
  longMarketValue: amount,
  shortMarketValue: amount,
  initialMargin: amount,
  maintenanceMargin: amount,
  dayTransfers: amount,
  dayResult: amount,
  dayReturn: amount,
  drawdown: amount,
  positions: z.array(
    z.object({
      symbol: z.string(),
      assetClass: z.string().nullable(),
      qty: decimal,
      avgEntryPrice: amount,
      costBasis: amount,
      currentPrice: amount,
      marketValue: amount,
      unrealizedPl: amount,
    }),
  ),
  openOrders: ledgerRows,
  fills: ledgerRows,
  alerts: z.array(z.object({ severity: z.string(), message: z.string() })),
});

export const historyQuery = fields({ account, ...dateRange });

export const historyReply = z.object({
  ...owner,
  closes: z.array(z.object({ date: day, equity: decimal })).describe("The broker's equity at each close"),
  snapshots: z
    .array(z.object({ time: instant, equity: amount, cash: amount }))
    .describe('The last one of each day in New York, and every one of the latest day'),
});

export const ordersQuery = fields({ account, ...dateRange, open: yesOrNo.optional(), ...paging, format });
export const ordersReply = z.object({ ...owner, asOf: instant.nullable(), orders: ledgerRows, ...page });
