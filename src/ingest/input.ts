import { z } from 'zod';
import { fields, isoDate, oneOf, yesOrNo } from '../base/input.js';
import { TICK_KINDS } from '../market/dataset.js';
import { TIMEFRAMES } from '../market/timeframe.js';

const MAX_SYMBOLS = 50_000;

const selection = {
  symbols: z
    .array(z.string('must be text'), 'must be a list, such as ["AAPL", "MSFT"]')
    .max(MAX_SYMBOLS, `must have at most ${MAX_SYMBOLS} entries`)
    .optional(),
  universe: z.string('must be text').optional(),
  on: isoDate.optional(),
  all: yesOrNo.optional(),
  source: z.string('must be text').optional(),
};

export const backfillInput = fields({
  ...selection,
  from: isoDate.optional(),
  to: isoDate.optional(),
  timeframe: oneOf([...TIMEFRAMES, ...TICK_KINDS]).optional(),
  /** Takes the symbols as underlyings, and fetches the bars of their option contracts. */
  options: yesOrNo.optional(),
  force: yesOrNo.optional(),
  /** Like `force`, but never takes an empty reply to withdraw a split or dividend. */
  refetch: yesOrNo.optional(),
  /** Reads the corporate actions of stored bars, and no bar. */
  eventsOnly: yesOrNo.optional(),
  dryRun: yesOrNo.optional(),
});

export const dailyEodInput = fields({
  ...selection,
  date: isoDate.optional(),
  /** Whether to wait for a source that has not published the session, before the next one is asked. */
  wait: yesOrNo.optional(),
  /** How often to try again when an outage has left the run incomplete. */
  retries: z.int('must be a whole number from 0 to 5').min(0).max(5).optional(),
});

export type BackfillInput = z.input<typeof backfillInput>;
export type CheckedBackfill = z.output<typeof backfillInput>;
export type DailyEodInput = z.input<typeof dailyEodInput>;
