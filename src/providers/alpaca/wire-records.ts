import type { z } from 'zod';
import type { Records } from '../../market/account.js';
import { fieldsOf, textOf } from '../rows.js';

/** Reads rows one by one, so that an unreadable one is set aside while its neighbours load. */
export function readRecords(
  rows: readonly unknown[],
  schemaOf: (row: unknown) => z.ZodType<Records>,
): Required<Records> {
  const each = rows.map((row): Records => {
    const result = schemaOf(row).safeParse(row);
    if (result.success) return result.data;
    const content = JSON.stringify(row) ?? '';
    const reason = result.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; ');
    const key = (textOf(fieldsOf(row).id) ?? content).slice(0, 200).replace(/[^ -~]/g, '?');
    return { unreadable: [{ key, reason, content }] };
  });
  return {
    orders: each.flatMap(({ orders = [] }) => orders),
    fills: each.flatMap(({ fills = [] }) => fills),
    activities: each.flatMap(({ activities = [] }) => activities),
    unreadable: each.flatMap(({ unreadable = [] }) => unreadable),
  };
}
