import { z } from 'zod';
import { isoDate, oneOf } from '../../base/input.js';

const DEFAULT_PAGE = 1000;
const MAX_PAGE = 10_000;
const MAX_FIELDS = 100;
/** Postgres's `integer`. */
export const MAX_ID = 2 ** 31 - 1;

/** A whole number in a path, a query or a header. */
export function integer(min: number, max: number): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.preprocess(
    (given) => (typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : given),
    z.int(error).min(min, error).max(max, error),
  );
}

export function text(max: number): z.ZodString {
  return z.string('must be text, given once').max(max, `must have at most ${max} characters`);
}

/** A list, or a text with commas. */
export function listOf(example: string, most: number): z.ZodType<string[], string | string[]> {
  const error = `must be a list, such as ${example}`;
  return z
    .union([z.string(), z.array(z.string())], error)
    .transform((given) =>
      [given].flat().flatMap((each) => each.split(',').flatMap((item) => item.trim() || [])),
    )
    .refine((items) => items.length > 0, error)
    .refine((items) => items.length <= most, `must have at most ${most} entries`);
}

export const yesOrNo = z.preprocess(
  (given) => (given === 'true' ? true : given === 'false' ? false : given),
  z.boolean('must be true or false'),
);

export const day = z.iso.date();
export const instant = z.iso.datetime({ offset: true });
export const warnings = z.array(z.string());

export const symbolText = text(64).meta({
  description: 'A ticker, id:N, a FIGI or an ISIN',
  examples: ['AAPL'],
});
export const symbolParams = z.object({ symbol: symbolText });
export const onDay = isoDate.optional().describe('The day on which the ticker is meant');
export const dateRange = { from: isoDate.optional(), to: isoDate.optional() };
export const format = z.enum(['json', 'csv'], 'must be json or csv').default('json');

export const tableFormat = oneOf(['json', 'csv', 'arrow']).default('json');
export const fieldList = listOf('close,volume', MAX_FIELDS).optional().describe('Only these columns');

export const paging = {
  limit: integer(1, MAX_PAGE).default(DEFAULT_PAGE),
  offset: integer(0, MAX_ID).default(0),
};

export const page = {
  total: z.int(),
  next: z.int().nullable().describe('The offset of the next page, if there is one'),
};

export const problem = z.object({ title: z.string(), status: z.int(), detail: z.string() });
