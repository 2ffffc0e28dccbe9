import { type Cell, csvLine } from '../base/csv.js';
import { count } from '../base/words.js';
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

/** Proxies refuse a reply whose headers are over 4 KB. */
const MAX_WARNINGS_LENGTH = 3000;

export function warningsHeader(warnings: readonly string[]): Record<string, string> {
  if (warnings.length === 0) return {};
  let length = 0;
  const shown = warnings.filter((warning) => {
    length += JSON.stringify(warning).length + 1;
    return length <= MAX_WARNINGS_LENGTH;
  });
  if (shown.length < warnings.length)
    shown.push(
      `${count(warnings.length - shown.length, 'more warning')} did not fit. Ask for JSON to have them all.`,
    );
  return { 'barkeep-warnings': JSON.stringify(shown).replace(/[^ -~]/g, '?') };
}

/** What JSON says beside the rows, CSV says in headers. */
export function csv(
  columns: readonly string[],
  rows: readonly object[],
  { next, warnings = [] }: { next?: string | number | null; warnings?: readonly string[] } = {},
): Content {
  return new Content(CSV, csvLine(columns) + csvRows(columns, rows), {
    ...(next ? { 'barkeep-next': String(next) } : {}),
    ...warningsHeader(warnings),
  });
}

interface Paging {
  readonly limit: number;
  readonly offset: number;
}

export function pageOf(total: number, { limit, offset }: Paging): { total: number; next: number | null } {
  return { total, next: offset + limit < total ? offset + limit : null };
}
