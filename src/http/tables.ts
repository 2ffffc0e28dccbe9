import { type Cell, csvLine } from '../base/csv.js';
import { Content } from './route.js';

export const CSV = 'text/csv';

function csvRows<Row extends object>(columns: readonly string[], rows: readonly Row[]): string {
  const cellOf = (value: unknown): Cell =>
    value instanceof Date
      ? value.toISOString()
      : value && typeof value === 'object'
        ? JSON.stringify(value)
        : (value as Cell);
  return rows.map((row) => csvLine(columns.map((column) => cellOf(row[column as keyof Row])))).join('');
}

/** What JSON says beside the rows, CSV says in headers. */
export function csv(
  columns: readonly string[],
  rows: readonly object[],
  { next, warnings = [] }: { next?: string | number | null; warnings?: readonly string[] } = {},
): Content {
  const ascii = JSON.stringify(warnings).replace(/[^ -~]/g, '?');
  return new Content(CSV, csvLine(columns) + csvRows(columns, rows), {
    ...(next ? { 'barkeep-next': String(next) } : {}),
    ...(warnings.length > 0 ? { 'barkeep-warnings': ascii } : {}),
  });
}

interface Paging {
  readonly limit: number;
  readonly offset: number;
}

export function pageOf(total: number, { limit, offset }: Paging): { total: number; next: number | null } {
  return { total, next: offset + limit < total ? offset + limit : null };
}
