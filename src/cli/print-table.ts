// Prints a table of any length, with the spellings of the API and of exports.

import { type Command, Option } from 'commander';
import { csvLine } from '../base/csv.js';
import type { Batch } from '../formats/columns.js';
import { CSV_LINES, JSON_LINES, type LineFormat, lineWriter, shortBatches } from '../formats/write-lines.js';
import type { Snapshot } from '../query/stream-bars.js';
import { type Table, withFields, withSimulated } from '../query/table.js';
import { loadCalendars } from '../store/symbols/closures.js';
import { type Format, print, printRows, type Row, warn } from './output.js';
import { withApp } from './session.js';

export interface TableOptions {
  readonly format: Format;
  readonly fields?: string[];
}

export function fieldsOption(): Option {
  return new Option(
    '--fields <names>',
    'these columns (default: all in csv and json, and a few in a table)',
  ).argParser((list) => list.split(',').map((name) => name.trim()));
}

const JSON_ITEMS: LineFormat = {
  ...JSON_LINES,
  before: (name, position) => `${position === 0 ? ',\n  ' : ''}${JSON_LINES.before(name, position)}`,
  end: '}',
};

/** Tells the warnings as soon as they are known. */
async function* partsOf(table: Table): AsyncGenerator<Batch> {
  warn(table.warnings ?? []);
  const batches = table.read();
  let next = await batches.next();
  for (; !next.done; next = await batches.next()) yield* shortBatches(next.value);
  if (!table.warnings) warn(next.value.warnings);
}

async function* rowsOf(table: Table): AsyncGenerator<Row[]> {
  const spell = lineWriter({ ...JSON_ITEMS, json: undefined }, table.columns);
  for await (const part of partsOf(table)) yield JSON.parse(`[${spell(part).slice(1)}]`);
}

async function printLines(format: Format, table: Table): Promise<void> {
  const names = table.columns.map(({ name }) => name);
  if (format === 'table') return printRows(format, names, rowsOf(table));
  const isCsv = format === 'csv';
  const spell = lineWriter(isCsv ? CSV_LINES : JSON_ITEMS, table.columns);
  const opening = isCsv ? csvLine(names) : '[';
  let parts = 0;
  for await (const part of partsOf(table))
    await print(parts++ === 0 ? opening + spell(part).slice(isCsv ? 0 : 1) : spell(part));
  if (parts === 0) await print(opening);
  if (!isCsv) await print(parts > 0 ? '\n]\n' : ']\n');
}

/** @param brief The columns that fit a terminal. Those that the table lacks are passed over. */
export function printTable(
  command: Command,
  { format, fields }: TableOptions,
  brief: readonly string[],
  open: (snapshot: Snapshot) => Promise<Table>,
): Promise<void> {
  return withApp(command, {}, (app) =>
    app.database.snapshot(async (db) => {
      const whole = await open({ db, cache: app.cache, calendars: await loadCalendars(db), now: app.now() });
      const few = brief.filter((name) => whole.columns.some((column) => column.name === name));
      const table = withFields(whole, fields ?? (format === 'table' ? few : undefined));
      await printLines(format, app.simulated ? withSimulated(table) : table);
    }),
  );
}
