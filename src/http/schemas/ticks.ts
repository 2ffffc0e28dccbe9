import { z } from 'zod';
import { fields } from '../../base/input.js';
import { TICK_KINDS } from '../../market/dataset.js';
import { tickQuery } from '../../query/ticks.js';
import { day, fieldList, onDay, tableFormat, warnings } from './common.js';

export const ticksQuery = fields({ ...tickQuery.shape, on: onDay, fields: fieldList, format: tableFormat });

const nanotime = z.string().describe('ISO 8601 in UTC, with nine decimals');
const label = z.string().nullable();
const amount = z.number().nullable();

const tick = z.object({
  symbol: z.string(),
  session: day,
  time: nanotime,
  conditions: label.describe("The source's own codes, joined by commas"),
  sequence: z.int().nullable(),
  tape: label,
  venue_time: nanotime.nullable(),
  trf_time: nanotime.nullable(),
  source: z.string(),
});

export const trade = tick.extend({
  price: z.number(),
  size: z.number(),
  venue: label,
  id: label,
  trf: label,
  correction: label,
  canceled: z.boolean().describe('The record is not of a trade that stands'),
});

export const quote = tick.extend({
  bid: amount,
  bid_size: amount,
  bid_venue: label,
  ask: amount,
  ask_size: amount,
  ask_venue: label,
  indicators: label,
  size_unit: z.enum(['lots', 'shares']),
});

export const ticksReply = z.object({
  symbol: z.string(),
  kind: z.enum(TICK_KINDS),
  simulated: z.boolean(),
  ticks: z.array(z.union([trade, quote])).describe('Oldest first, as traded. With "fields", only those'),
  count: z.int(),
  warnings,
});
