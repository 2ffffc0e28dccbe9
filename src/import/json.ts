import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import type { Text } from '../formats/text.js';
import { isHeader } from './header.js';
import { type JsonRecord, jsonRecords } from './json-records.js';
import type { Limits } from './limits.js';
import { noFacts, peek, type Sheet } from './sheet.js';
import { meaningOf } from './vocabulary.js';

const RECORDS_SAMPLED = 1000;

function textOf(value: unknown): string {
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? '').trim();
}

/** Rows that are arrays. The first may name the columns. */
function byPosition(first: JsonRecord, records: AsyncIterable<JsonRecord>): Pick<Sheet, 'header' | 'rows'> {
  const cellsOf = ({ values }: JsonRecord): string[] => Object.values(values).map(textOf);
  const header = isHeader(cellsOf(first)) ? cellsOf(first) : undefined;
  async function* rows(): AsyncIterable<Row> {
    let line = 0;
    for await (const record of records) {
      if (record.ticker !== first.ticker)
        throw new FileError('It has lists of several symbols. Save it with an object for each bar.');
      if (!header || record !== first) yield { line: ++line, cells: cellsOf(record) };
    }
  }
  return { header, rows: rows() };
}

/** Rows that are objects. Their key and the ticker around them become columns. */
function byName(
  sample: readonly JsonRecord[],
  records: AsyncIterable<JsonRecord>,
): Pick<Sheet, 'header' | 'rows'> {
  const known = new Set(sample.flatMap(({ values }) => Object.keys(values)));
  const names = [...known];
  const addsTicker =
    sample.some(({ ticker }) => ticker) && !names.some((name) => meaningOf(name)?.role === 'ticker');
  async function* rows(): AsyncIterable<Row> {
    let line = 0;
    for await (const { values, key = '', ticker = '' } of records) {
      line++;
      const fields = values as Record<string, unknown>;
      const late = Object.keys(fields).find((name) => !known.has(name) && meaningOf(name));
      if (late)
        throw new FileError(
          `The field ${quoted(late)} first appears here. Give it to the first row too.`,
          line,
        );
      yield {
        line,
        cells: [key, ...names.map((name) => textOf(fields[name])), ...(addsTicker ? [ticker] : [])],
      };
    }
  }
  return { header: ['', ...names, ...(addsTicker ? ['symbol'] : [])], rows: rows() };
}

/** JSON and JSON Lines. */
export async function readJson({ encoding, head, chunks }: Text, limits: Limits): Promise<Sheet> {
  const facts = noFacts();
  const { first: sample, all } = await peek(jsonRecords(chunks, facts, limits), RECORDS_SAMPLED);
  const [first] = sample;
  if (!first)
    throw new FileError(
      `The JSON has no bars. It begins ${quoted(head.replace(/\s+/g, ' '))}. Check that it is the right file.`,
    );
  const table = sample.every(({ values }) => Array.isArray(values))
    ? byPosition(first, all)
    : byName(sample, all);
  return { ...table, format: `${encoding} JSON`, unit: 'row', skipped: [], facts };
}
