// How each format carries a table, its warnings, and the news that it was cut short.

import { csvLine } from '../base/csv.js';
import type { Batch } from '../formats/columns.js';
import { CSV_LINES, JSON_LINES, type LineFormat, lineWriter, shortBatches } from '../formats/write-lines.js';
import { type Table, type TableNotes, withSimulated } from '../query/table.js';
import type { LongBody, Piece } from './long-reply.js';
import { CSV, warningsHeader } from './tables.js';

export const ARROW = 'application/vnd.apache.arrow.stream';

/** Less text than this is not worth a write. */
const PIECE_LENGTH = 65_536;

export interface Sending {
  readonly table: Table;
  /** What JSON calls them. */
  readonly rows: string;
  /** What is known before the first row. */
  readonly terms: object;
  readonly simulated: boolean;
}

async function* written(
  table: Table,
  add: (batch: Batch) => Iterable<Piece>,
  end: (notes: TableNotes) => Piece[],
): AsyncGenerator<Piece> {
  const batches = table.read();
  let next = await batches.next();
  for (; !next.done; next = await batches.next()) yield* add(next.value);
  yield* end(next.value);
}

function asText(
  table: Table,
  head: string,
  spell: (batch: Batch) => string,
  tail: (notes: TableNotes) => string,
): AsyncGenerator<Piece> {
  let text = head;
  function* add(batch: Batch): Generator<Piece> {
    for (const part of shortBatches(batch)) {
      text += spell(part);
      if (text.length < PIECE_LENGTH) continue;
      yield text;
      text = '';
    }
  }
  return written(table, add, (notes) => [text + tail(notes)]);
}

/** Each row has a line to itself, so that a client can take them as they come. */
const JSON_ROWS: LineFormat = {
  ...JSON_LINES,
  before: (name, position) => `${position === 0 ? ',\n' : ''}${JSON_LINES.before(name, position)}`,
  end: '}',
};

function json({ table, rows: name, terms, simulated }: Sending): LongBody {
  const rows = lineWriter(JSON_ROWS, table.columns);
  let batches = 0;
  const spell = (batch: Batch): string => rows(batch).slice(batches++ === 0 ? 1 : 0);
  const head = `${JSON.stringify({ ...terms, simulated }).slice(0, -1)},"${name}":[`;
  return {
    type: 'application/json',
    pieces: asText(table, head, spell, (notes) => `\n],${JSON.stringify(notes).slice(1)}\n`),
    broken: (reason) => [`\n],"error":${JSON.stringify(reason)}\n`],
  };
}

/** CSV has no place for notes but the headers. If they come last, the rows are read once for those and again to be sent. */
async function csvHeaders(table: Table): Promise<Record<string, string>> {
  if (table.warnings) return warningsHeader(table.warnings);
  const batches = table.read();
  let next = await batches.next();
  while (!next.done) next = await batches.next();
  return { 'barkeep-count': String(next.value.count), ...warningsHeader(next.value.warnings) };
}

async function csv({ table: bare, simulated }: Sending): Promise<LongBody> {
  const table = simulated ? withSimulated(bare) : bare;
  const head = csvLine(table.columns.map(({ name }) => name));
  return {
    type: CSV,
    headers: await csvHeaders(table),
    pieces: asText(table, head, lineWriter(CSV_LINES, table.columns), () => ''),
    // The quote is never closed.
    broken: (reason) => [`"The reply was cut short. ${reason.replaceAll('"', "'")}\n`],
  };
}

async function arrow({ table, terms, simulated }: Sending): Promise<LongBody> {
  const { ArrowWriter } = await import('../formats/write-arrow.js');
  const metadata = (content: object): Record<string, string> => ({ barkeep: JSON.stringify(content) });
  const writer = new ArrowWriter(table.columns, metadata({ ...terms, simulated }));
  return {
    type: ARROW,
    pieces: written(
      table,
      (batch) => writer.add(batch),
      (notes) => writer.end(metadata(notes)),
    ),
    broken: (error) => writer.fail(metadata({ error })),
  };
}

export const TABLE_FORMATS = { json, csv, arrow };
