import { z } from 'zod';
import { fields } from '../../base/input.js';
import { pointInTime } from '../../query/bar-query.js';
import { barFields, barsReply } from './bars.js';
import {
  dateRange,
  day,
  fieldList,
  instant,
  listOf,
  onDay,
  tableFormat,
  text,
  warnings,
  yesOrNo,
} from './common.js';
import { event } from './symbols.js';

const MAX_SYMBOLS = 50_000;

const selection = {
  symbols: listOf('AAPL,MSFT', MAX_SYMBOLS).optional().describe('Tickers, wildcards, id:N, FIGIs or ISINs'),
  universe: text(63).optional().describe('Its members on "on", or else all that it had from "from" to "to"'),
  all: yesOrNo.optional().describe('The whole market'),
  on: onDay,
};

const aliases = z
  .record(z.string(), z.string())
  .describe('The symbol in the rows, for each one that was asked for by another name');

export const panelQuery = fields({
  ...selection,
  ...barFields,
  membersOnly: yesOrNo.optional().describe("Keep only the days of membership of the universe's members"),
  fields: fieldList.describe(
    'The columns after the symbol and the date or time. instrument_id comes only if asked for',
  ),
  format: tableFormat,
});

const value = z.number().optional();

export const panelReply = barsReply.pick({ timeframe: true, adjust: true, simulated: true }).extend({
  bars: z
    .array(
      z.looseObject({
        symbol: z.string(),
        date: day.optional(),
        time: instant.optional(),
        open: value,
        high: value,
        low: value,
        close: value,
        volume: value,
        source: z.string().optional(),
        instrument_id: z.int().optional(),
      }),
    )
    .describe('By symbol, and then oldest first'),
  count: z.int(),
  aliases,
  warnings,
});

export const eventsQuery = fields({ ...selection, ...dateRange, asOf: pointInTime.optional() });

export const eventsReply = z.object({
  actions: z.array(
    event.extend({
      symbol: z.string(),
      instrumentId: z.int(),
      factor: z.number().nullable().describe('What it multiplies earlier prices by. Null if it changes none'),
      splitAdjustedCash: z
        .number()
        .nullable()
        .describe('A dividend, on the scale of prices adjusted for splits'),
    }),
  ),
  aliases,
  warnings,
});
