// How each format carries a panel, its warnings, and the news that it was cut short.

import { csvLine } from '../base/csv.js';
import type { Batch } from '../formats/columns.js';
import { CSV_LINES, JSON_LINES, type LineFormat, lineWriter } from '../formats/write-lines.js';
import type { Panel, PanelNotes } from '../query/panel.js';
import type { LongBody, Piece } from './long-reply.js';
import { CSV, warningsHeader } from './tables.js';

export const ARROW = 'application/vnd.apache.arrow.stream';

/** Less text than this is not worth a write. */
const PIECE_LENGTH = 65_536;

/** What is known before the first bar. */
interface Terms {
  readonly timeframe: string;
  readonly adjust: string;
  readonly simulated: boolean;
}

async function* written(
  panel: Panel,
  add: (batch: Batch) => Piece[],
  end: (notes: PanelNotes) => Piece[],
): AsyncGenerator<Piece> {
  const batches = panel.read();
  let next = await batches.next();
  for (; !next.done; next = await batches.next()) yield* add(next.value);
  yield* end(next.value);
}

function asText(
  panel: Panel,
  head: string,
  spell: (batch: Batch) => string,
  tail: (notes: PanelNotes) => string,
): AsyncGenerator<Piece> {
  let text = head;
  function add(batch: Batch): Piece[] {
    text += spell(batch);
    if (text.length < PIECE_LENGTH) return [];
    const piece = text;
    text = '';
    return [piece];
  }
  return written(panel, add, (notes) => [text + tail(notes)]);
}

/** Each bar has a line to itself, so that a client can take them as they come. */
const JSON_ROWS: LineFormat = {
  ...JSON_LINES,
  before: (name, position) => `${position === 0 ? ',\n' : ''}${JSON_LINES.before(name, position)}`,
  end: '}',
};

function json(panel: Panel, terms: Terms): LongBody {
  const rows = lineWriter(JSON_ROWS, panel.columns);
  let batches = 0;
  const spell = (batch: Batch): string => rows(batch).slice(batches++ === 0 ? 1 : 0);
  const head = `${JSON.stringify(terms).slice(0, -1)},"bars":[`;
  return {
    type: 'application/json',
    pieces: asText(panel, head, spell, (notes) => `\n],${JSON.stringify(notes).slice(1)}\n`),
    broken: (reason) => [`\n],"error":${JSON.stringify(reason)}\n`],
  };
}

/** CSV has no place for notes but the headers, so the bars are read once for those and again to be sent. */
async function csv(panel: Panel, { simulated }: Terms): Promise<LongBody> {
  const batches = panel.read();
  let next = await batches.next();
  while (!next.done) next = await batches.next();
  const { count, warnings } = next.value;

  const names = [...panel.columns.map(({ name }) => name), ...(simulated ? ['simulated'] : [])];
  const rows = lineWriter(simulated ? { ...CSV_LINES, end: ',true\n' } : CSV_LINES, panel.columns);
  return {
    type: CSV,
    headers: { 'barkeep-count': String(count), ...warningsHeader(warnings) },
    pieces: asText(panel, csvLine(names), rows, () => ''),
    // The quote is never closed.
    broken: (reason) => [`"The reply was cut short. ${reason.replaceAll('"', "'")}\n`],
  };
}

async function arrow(panel: Panel, terms: Terms): Promise<LongBody> {
  const { ArrowWriter } = await import('../formats/write-arrow.js');
  const metadata = (content: object): Record<string, string> => ({ barkeep: JSON.stringify(content) });
  const writer = new ArrowWriter(panel.columns, metadata(terms));
  return {
    type: ARROW,
    pieces: written(
      panel,
      (batch) => writer.add(batch),
      (notes) => writer.end(metadata(notes)),
    ),
    broken: (error) => writer.fail(metadata({ error })),
  };
}

export const PANEL_FORMATS = { json, csv, arrow };
