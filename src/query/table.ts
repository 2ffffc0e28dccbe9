// What a read gives to the formats, whatever its kind of data.

import { present, UsageError } from '../base/errors.js';
import type { Batch, TableColumn } from '../formats/columns.js';

/** What is known once every row has been read. */
export interface TableNotes {
  readonly count: number;
  readonly warnings: readonly string[];
}

export interface Table<Notes extends TableNotes = TableNotes> {
  readonly columns: readonly TableColumn[];
  /** Set if they are all known before the first row. */
  readonly warnings?: readonly string[];
  /** A batch lasts until the next is taken. Without `warnings`, it may be read again. */
  read(): AsyncGenerator<Batch, Notes>;
}

/** The positions of some columns, each once. */
export function positionsOf(
  columns: readonly TableColumn[],
  fields: readonly string[],
  hint?: string,
): number[] {
  const names = columns.map(({ name }) => name);
  const unknown = fields.find((field) => !names.includes(field));
  if (unknown === undefined) return [...new Set(fields.map((field) => names.indexOf(field)))];
  throw new UsageError(
    `There is no field ${JSON.stringify(unknown.slice(0, 40))}. ${hint ?? `Use some of ${names.join(', ')}.`}`,
  );
}

function reshaped(
  table: Table,
  columns: readonly TableColumn[],
  change: (values: Batch['values']) => Batch['values'],
): Table {
  return {
    ...table,
    columns,
    async *read() {
      const batches = table.read();
      let next = await batches.next();
      for (; !next.done; next = await batches.next())
        yield { length: next.value.length, values: change(next.value.values) };
      return next.value;
    },
  };
}

/** Only those columns, in that order. */
export function withFields(table: Table, fields: readonly string[] | undefined): Table {
  if (!fields) return table;
  const positions = positionsOf(table.columns, fields);
  const chosen = <Item>(all: readonly Item[]): Item[] => positions.map((position) => present(all[position]));
  return reshaped(table, chosen(table.columns), chosen);
}

/** Sandbox data says so in a last column. */
export function withSimulated(table: Table): Table {
  return reshaped(table, [...table.columns, { name: 'simulated', type: 'boolean' }], (values) => [
    ...values,
    true,
  ]);
}

export function tableOf(
  columns: readonly TableColumn[],
  warnings: readonly string[],
  batches: AsyncIterable<Batch> | Iterable<Batch>,
): Table {
  return {
    columns,
    warnings,
    async *read() {
      let count = 0;
      for await (const batch of batches) {
        count += batch.length;
        yield batch;
      }
      return { count, warnings };
    },
  };
}
