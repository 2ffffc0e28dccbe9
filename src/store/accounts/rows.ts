import { type RawBuilder, sql } from 'kysely';
import { toJson } from '../json.js';

export function columnOf(field: string): string {
  return field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** Objects as rows of a table's type, in one parameter. Decimal strings become `numeric` digit for digit. */
export function rowsLike(table: string, objects: readonly object[], shared: object): RawBuilder<unknown> {
  const rows = objects.map((each) =>
    Object.fromEntries(
      Object.entries({ ...each, ...shared }).map(([field, value]) => [columnOf(field), value]),
    ),
  );
  return sql`jsonb_populate_recordset(null::${sql.table(table)}, ${toJson(rows)}::jsonb)`;
}

/** The end of an upsert into `stored` that writes the columns only if one differs and `condition` holds. */
export function updateChanged(columns: readonly string[], condition = sql`true`): RawBuilder<unknown> {
  const of = (table: string): RawBuilder<unknown> =>
    sql.join(columns.map((column) => sql.ref(`${table}.${column}`)));
  return sql`
    do update set (${sql.join(columns.map((column) => sql.ref(column)))}) = row(${of('excluded')})
    where (${of('stored')}) is distinct from (${of('excluded')}) and ${condition}`;
}
