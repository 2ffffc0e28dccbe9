// Readers for the fields of company data. One that cannot be read is null, and costs nothing else.
import type { Scalar } from '../../market/company.js';
import { type IsoDate, utcDate } from '../../market/dates.js';
import { fieldsOf } from '../rows.js';
import { timeOf } from './api.js';

/** Some values come as `{raw, fmt}`, even when asked for unformatted. */
export function scalar(field: unknown): Scalar | null {
  const value = typeof field === 'object' ? fieldsOf(field).raw : field;
  // Postgres refuses a NUL, and half of a surrogate pair.
  if (typeof value === 'string') return value.replace(/[\0\p{Cs}]/gu, '').trim() || null;
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  return typeof value === 'boolean' ? value : null;
}

export function number(field: unknown): number | null {
  const value = scalar(field);
  return typeof value === 'number' ? value : null;
}

export function text(field: unknown): string | null {
  const value = scalar(field);
  return typeof value === 'string' ? value : null;
}

export function instant(field: unknown): string | null {
  const time = timeOf(number(field));
  return time === undefined ? null : new Date(time).toISOString();
}

export function date(field: unknown): IsoDate | null {
  const time = timeOf(number(field));
  return time === undefined ? null : utcDate(time);
}

export function list(field: unknown): Readonly<Record<string, unknown>>[] {
  return Array.isArray(field) ? field.filter((entry) => entry !== null).map(fieldsOf) : [];
}
