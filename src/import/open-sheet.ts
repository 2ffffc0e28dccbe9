import { Readable } from 'node:stream';
import { FileError } from '../formats/file-error.js';
import { type Bytes, bytesOf, headOf } from '../formats/source.js';
import { readTable } from '../formats/table.js';
import { decode } from '../formats/text.js';
import { isHeader } from './header.js';
import { readJson } from './json.js';
import { readParquet } from './parquet.js';
import { noFacts, type Sheet } from './sheet.js';
import type { Workspace } from './unpack.js';
import { meaningOf } from './vocabulary.js';

const JSON_START = /^\s*(\{\s*["}]|\[\s*[[{\]"])/;
const WRAPPED_JSON = /^\s*(```|\/[/*]).*\n\s*[[{]/;
const MARKUP = /^\s*<(!doctype|html|\?xml)/i;

/** A wrong code page can make a one-letter name by chance. */
const isColumnName = (word: string): boolean =>
  /^\P{L}*\p{L}{2}/u.test(word) && meaningOf(word) !== undefined;

/** Goes by the content, whatever the file is called. */
async function kindOf(path: string): Promise<'parquet' | 'json' | 'text'> {
  const start = await headOf(path);
  if (start.toString('latin1', 0, 4) === 'PAR1') return 'parquet';
  const { head } = await decode(Readable.from([start]));
  if (MARKUP.test(head))
    throw new FileError('This is a web page or XML, not a table. Get the data as CSV or JSON.');
  if (WRAPPED_JSON.test(head)) throw new FileError('A comment or a fence comes before the JSON. Remove it.');
  return JSON_START.test(head) ? 'json' : 'text';
}

export async function unitOfFile(path: string): Promise<Sheet['unit']> {
  return (await kindOf(path)) === 'text' ? 'line' : 'row';
}

/** Lines that are taken from their bytes never come as rows, between which a reader could stop. */
async function* bytesUntilAborted(path: string, signal: AbortSignal): Bytes {
  for await (const chunk of bytesOf(path)) {
    signal.throwIfAborted();
    yield chunk;
  }
}

export async function openSheet(path: string, workspace: Workspace): Promise<Sheet> {
  const kind = await kindOf(path);
  if (kind === 'parquet') return readParquet(path, workspace.folder);
  if (kind === 'json') return readJson(await decode(bytesOf(path)), workspace.limits);
  const { encoding, separator, header, rows, offerLines, skipped } = await readTable(
    bytesUntilAborted(path, workspace.signal),
    isHeader,
    isColumnName,
  );
  const format = `${encoding} text, ${separator}-separated`;
  return { format, unit: 'line', header: header?.cells, rows, offerLines, skipped, facts: noFacts() };
}
