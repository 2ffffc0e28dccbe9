import Big from 'big.js';
import { z } from 'zod';
import { isIsoDate } from '../../market/dates.js';
import { fromAlpaca } from './spelling.js';

/** Postgres refuses a NUL and half a surrogate pair. */
export const text = z
  .string()
  .min(1)
  .transform((given) => given.replace(/[\0\p{Cs}]/gu, '\uFFFD'));

/** Alpaca sends strings. A JSON number is taken only if it is short enough to have survived parsing. */
export const decimal = z
  .union([
    z.string().regex(/^-?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i),
    z.number().refine((value) => Number(value.toPrecision(15)) === value),
  ])
  .transform((value) => new Big(String(value)).toFixed());

export const instant = z.iso.datetime({ offset: true });

/** A date, which may be dressed as a time. */
export const date = z
  .string()
  .transform((given) => given.slice(0, 10))
  .refine(isIsoDate);

export const symbol = text.transform(fromAlpaca);

/** Absent, null and empty all mean unknown. */
export function maybe<Value>(schema: z.ZodType<Value>): z.ZodType<Value | null> {
  return z.preprocess((value) => (value === '' || value === undefined ? null : value), schema.nullable());
}
