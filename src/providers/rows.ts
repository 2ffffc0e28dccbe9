import { z } from 'zod';

/** An array whose items are left unchecked: zod is too slow for bars, and one bad row must not fail the rest. */
export const rows = z.custom<unknown[]>(Array.isArray, 'expected an array');

const NO_FIELDS = {};

export function fieldsOf(row: unknown): Readonly<Record<string, unknown>> {
  return (row ?? NO_FIELDS) as Record<string, unknown>;
}

export function textOf(value: unknown): string | null {
  return typeof value === 'string' && value !== '' ? value : null;
}

export function append<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
