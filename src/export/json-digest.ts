// Version 1 of `contentSha256`. It is slow, and serves only to check a manifest that has it.

import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { ColumnType, ColumnValues } from '../formats/columns.js';
import type { TableSpool } from '../formats/table-spool.js';
import { JSON_LINES, type LineFormat, lineWriter } from '../formats/write-lines.js';

const CELLS_AT_ONCE = 50_000;

const SQL_TYPES: Partial<Record<ColumnType, string>> = {
  text: 'varchar',
  date: 'date',
  time: 'timestamptz',
  number: 'double',
  integer: 'INTEGER',
  boolean: 'boolean',
};

/** Each row as a JSON array without its brackets. */
const JSON_CELLS: LineFormat = {
  ...JSON_LINES,
  before: (_, position) => (position === 0 ? '' : ','),
  end: '\n',
};

export async function jsonDigest(spool: TableSpool, signal: AbortSignal): Promise<string> {
  const { columns } = spool;
  const schema = columns.map(({ name, type }) => `'${name.replaceAll("'", "''")}': '${SQL_TYPES[type]}'`);
  const hash = createHash('sha256').update(schema.join(', '));
  const spell = lineWriter(JSON_CELLS, columns);
  const labels = columns.map((_, position) => spool.labels(position));
  for (const cells of spool.read(Math.ceil(CELLS_AT_ONCE / columns.length))) {
    const length = cells.length / columns.length;
    const values = columns.map(({ type }, position): ColumnValues => {
      const column = new Float64Array(length).map((_, row) => cells[row * columns.length + position] ?? 0);
      // The one boolean, `simulated`, is the same in every row.
      if (type === 'boolean') return column[0] === 1;
      return type === 'text' ? { labels: labels[position] ?? [], codes: column } : column;
    });
    hash.update(spell({ length, values }));
    await setImmediate();
    signal.throwIfAborted();
  }
  return hash.digest('hex');
}
