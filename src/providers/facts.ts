import { z } from 'zod';
import { isoDate } from '../base/input.js';
import type { IsoDate } from '../market/dates.js';
import type { Facts } from '../market/instrument.js';
import { ProviderError } from './provider-error.js';

const text = z.string().trim().min(1);
const figi = text.regex(/^[A-Z0-9]{12}$/);

const CHECKS: { readonly [Name in keyof Facts]-?: z.ZodType } = {
  name: text,
  exchange: text,
  type: text,
  currency: text,
  sector: text,
  marketCap: z.number().positive(),
  listedOn: isoDate,
  figi,
  shareClassFigi: figi,
  cik: text.regex(/^0*[1-9]\d{0,9}$/).transform((digits) => digits.padStart(10, '0').slice(-10)),
  cusip: text.regex(/^[A-Z0-9*@#]{9}$/),
  isin: text.regex(/^[A-Z]{2}[A-Z0-9]{9}\d$/),
};

/** Keeps the values that are fit to be facts, and leaves out the missing and the odd. */
export function factsOf(given: { readonly [Name in keyof Facts]?: unknown }): Facts {
  const checked = Object.entries(given).map(([name, value]) => [
    name,
    CHECKS[name as keyof Facts].safeParse(value).data,
  ]);
  return Object.fromEntries(checked.filter(([, value]) => value !== undefined));
}

/** The date that a text such as `2025-03-14T00:00:00Z` starts with. */
export function dateOf(value: unknown): IsoDate | undefined {
  return typeof value === 'string' ? isoDate.safeParse(value.slice(0, 10)).data : undefined;
}

/** Our word for a provider's code, if we have one. */
export function translate<Word>(words: Readonly<Record<string, Word>>, code: unknown): Word | undefined {
  return typeof code === 'string' && Object.hasOwn(words, code) ? words[code] : undefined;
}

/** Whether the provider itself said that there is no such security. A 400 or a blocker's 404 page does not. */
export function isNotFound(error: unknown): boolean {
  return (
    error instanceof ProviderError && error.kind === 'symbol' && error.message.includes(' answered 404:')
  );
}
