import type { Group, Layout } from './layout.js';
import { FIELDS, type Field } from './raw-rows.js';

/** What a spooled row begins with. Its values follow. */
export const STAMP_FIELDS: readonly Field[] = ['time', 'offset', 'line'];

const UNSCALED: readonly Field[] = ['volume', 'split', 'trades'];
const OPTIONAL: readonly Field[] = ['adjClose', 'vwap', 'trades'];

/** Where a field's number comes from. */
export interface ValueColumn {
  readonly field: Field;
  readonly at: number | undefined;
  readonly divisor: number;
  /** Whether the row stands without it, whatever its cell holds. */
  readonly isOptional: boolean;
}

function positionOf({ at, extras }: Group, field: Field): number | undefined {
  const positions: Partial<Record<Field, number>> = { ...at, ...extras };
  return positions[field];
}

/** The fields that a file has. */
export function fieldsOf({ groups }: Layout): Field[] {
  return FIELDS.filter(
    (field) => STAMP_FIELDS.includes(field) || groups.some((group) => positionOf(group, field) !== undefined),
  );
}

/** @param divisor Of prices. */
export function valueColumns(group: Group, fields: readonly Field[], divisor: number): ValueColumn[] {
  return fields.slice(STAMP_FIELDS.length).map((field) => ({
    field,
    at: positionOf(group, field),
    divisor: UNSCALED.includes(field) ? 1 : divisor,
    isOptional: OPTIONAL.includes(field),
  }));
}
