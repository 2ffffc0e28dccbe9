import { z } from 'zod';
import { UsageError } from './errors.js';

export type Env = Readonly<Record<string, string | undefined>>;

export const flag = z.stringbool({ error: 'must be true or false' });

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, error).transform(Number).pipe(z.number().min(min, error).max(max, error));
}

export function url(...protocols: string[]): z.ZodType<string, string> {
  const protocol = new RegExp(`^(${protocols.join('|')})$`);
  return z.url({ protocol, error: `must be a URL that starts with ${protocols[0]}://` });
}

/** Validates variables, taking a blank one as unset. Values stay out of the error, as they may be secret. */
export function parseEnv<Shape extends z.ZodRawShape>(shape: Shape, env: Env): z.output<z.ZodObject<Shape>> {
  const given = Object.fromEntries(Object.keys(shape).map((name) => [name, env[name]?.trim() || undefined]));
  const result = z.object(shape).safeParse(given);
  if (result.success) return result.data;
  throw new UsageError(
    result.error.issues.map(({ path, message }) => `${String(path[0])} ${message}.`).join('\n'),
  );
}
