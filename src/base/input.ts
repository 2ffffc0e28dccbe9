import { z } from 'zod';
import { isIsoDate } from '../market/dates.js';
import { UsageError } from './errors.js';

const DATE_ERROR = 'must be a date from 1900 to 2199, written as YYYY-MM-DD';

export const isoDate = z
  .string(DATE_ERROR)
  .refine((text) => isIsoDate(text) && text >= '1900' && text < '2200', DATE_ERROR)
  .meta({ format: 'date' });

export const yesOrNo = z.boolean('must be true or false');

export function oneOf<const Values extends readonly string[]>(values: Values): z.ZodType<Values[number]> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

/** An object with no other keys than these, so that a misspelt one is not silently ignored. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape).join(', ') || 'none';
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `has no field "${issue.keys[0]}"; it takes ${known}`
        : `must be a JSON object with any of ${known}`,
  });
}

/** Checks what a user sent, and says what is wrong in their terms. */
export function parseInput<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input, { reportInput: true });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, 5).map(({ path, message, input: given }) => {
    const value = typeof given === 'string' ? `, not ${JSON.stringify(given.slice(0, 40))}` : '';
    return `${path.length > 0 ? `"${path.join('.')}"` : 'The input'} ${message}${value}.`;
  });
  throw new UsageError(problems.join(' '));
}

export function requireOrder(from: string | undefined, to: string | undefined): void {
  if (from && to && from > to) throw new UsageError(`"from" (${from}) is after "to" (${to}). Swap them.`);
}
