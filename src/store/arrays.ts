import { type RawBuilder, sql } from 'kysely';

/** An array parameter. The driver would quote and escape each number. */
export function integers(values: readonly number[], type: 'int4' | 'int8' = 'int4'): RawBuilder<unknown> {
  return sql`${`{${values.join()}}`}::${sql.raw(type)}[]`;
}
