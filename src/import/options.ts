import { z } from 'zod';
import { fields, oneOf } from '../base/input.js';
import { ADJUSTMENTS } from '../market/adjust.js';
import { canonicalTicker } from '../market/ticker.js';
import { TIMEFRAMES } from '../market/timeframe.js';

const SYMBOL = 'must be a ticker like AAPL, BRK.B or OCDO.L';
const SOURCE = 'must be up to 40 letters, digits, "-" and "_"';
const ZONE = 'must be a time zone such as America/New_York or UTC';
const DIVISOR = 'must be a number above zero';

export function isZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en-US', { timeZone }));
  } catch {
    return false;
  }
}

/** Each but `source` and `dryRun` settles something that a file may leave open. */
export const importOptions = fields({
  symbol: z.string(SYMBOL).refine(canonicalTicker, SYMBOL).optional(),
  source: z
    .string(SOURCE)
    .toLowerCase()
    .regex(/^[a-z0-9][a-z0-9_-]{0,39}$/, SOURCE)
    .optional(),
  basis: oneOf(ADJUSTMENTS).optional(),
  dateOrder: oneOf(['day-first', 'month-first']).optional(),
  decimal: oneOf(['point', 'comma']).optional(),
  timezone: z.string(ZONE).refine(isZone, ZONE).optional(),
  stamps: oneOf(['start', 'end']).optional(),
  timeframe: oneOf(TIMEFRAMES).optional(),
  columns: z.string('must be column names with commas between them').optional(),
  divideBy: z.coerce.number(DIVISOR).positive(DIVISOR).optional(),
  closeOnly: z.boolean('must be true or false').optional(),
  adjustedAlike: z.boolean('must be true or false').optional(),
  dryRun: z.boolean('must be true or false').optional(),
});

export type ImportOptions = z.output<typeof importOptions>;
