import { pipeline } from 'node:stream';
import type { CsvError, Info, Options } from 'csv-parse';
import { FileError } from './file-error.js';
import { type LineTaker, PlainLine, tidy } from './plain-line.js';
import type { Bytes } from './source.js';
import { decode, type Expectation } from './text.js';

export const SEPARATORS = { comma: ',', semicolon: ';', tab: '\t', pipe: '|' } as const;
export type Separator = keyof typeof SEPARATORS;

const MAX_ROW_KILOBYTES = 64;
const ROWS_SAMPLED = 200;
/** Just under the limit, so that the parser judges every line that may be over it. */
const MAX_PLAIN_BYTES = (MAX_ROW_KILOBYTES - 1) * 1024;

export interface Row {
  /** The line on which it ends. */
  readonly line: number;
  /** Trimmed. */
  readonly cells: readonly string[];
}

export interface Delimited {
  readonly encoding: string;
  readonly separator: Separator;
  /** All but the blank ones. */
  readonly rows: AsyncIterable<Row>;
  /** From now on, each plain line is offered to `taker` once the rows before it have been read. */
  offerLines(taker: LineTaker): void;
}

interface Layout {
  readonly separator: Separator;
  /** The usual number of cells in a row. */
  readonly width: number;
}

function optionsFor(separator: Separator): Options {
  return {
    delimiter: SEPARATORS[separator],
    record_delimiter: '\n',
    ltrim: separator !== 'tab',
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
  };
}

/** Takes the separator that cuts the most rows into the same number of cells, and then into the most cells. */
async function layoutOf(head: string): Promise<Layout> {
  const { parse } = await import('csv-parse/sync');
  let best = { separator: 'comma' as Separator, rows: 0, width: 1 };
  for (const separator of Object.keys(SEPARATORS) as Separator[]) {
    const sample = parse(head, { ...optionsFor(separator), to: ROWS_SAMPLED, skip_records_with_error: true });
    const widths = sample.map((cells) => cells.length).filter((width) => width > 1);
    for (const width of new Set(widths)) {
      const rows = widths.filter((each) => each === width).length;
      if (rows > best.rows || (rows === best.rows && width > best.width)) best = { separator, rows, width };
    }
  }
  return best;
}

function unclosedQuote(line: number): FileError {
  return new FileError('A quote opens here and is never closed. Close it or remove it.', line);
}

function longRow(line: number): FileError {
  const problem = `A row is over the limit of ${MAX_ROW_KILOBYTES} KB. Look for a quote that is never closed.`;
  return new FileError(problem, line);
}

/**
 * The parser builds an Error for each row that is not as wide as the first, which under a title would make
 * it many times slower. So it gets a blank row of the usual width first, and counts one line too many.
 */
async function* withBlankFirstRow(
  chunks: AsyncIterable<string>,
  { separator, width }: Layout,
): AsyncIterable<string> {
  yield `${Array(width).fill('""').join(SEPARATORS[separator])}\n`;
  yield* chunks;
}

/** The parser's own limit counts only what is in the cells, so a line of separators would pass it. */
async function* shortLines(chunks: AsyncIterable<string>, linesBefore: number): AsyncIterable<string> {
  let [line, length] = [linesBefore + 1, 0];
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf('\n'); end >= 0; end = chunk.indexOf('\n', start)) {
      if (length + end - start > MAX_ROW_KILOBYTES * 1024) throw longRow(line);
      [line, length, start] = [line + 1, 0, end + 1];
    }
    length += chunk.length - start;
    if (length > MAX_ROW_KILOBYTES * 1024) throw longRow(line);
    yield chunk;
  }
}

/** Reads any text, however it is quoted. */
export async function* parsedRows(
  chunks: AsyncIterable<string>,
  layout: Layout,
  linesBefore = 0,
): AsyncIterable<Row> {
  const { parse } = await import('csv-parse');
  const parser = parse({
    ...optionsFor(layout.separator),
    info: true,
    max_record_size: MAX_ROW_KILOBYTES * 1024,
  });
  // An error in the source reaches the loop through the parser.
  const records: AsyncIterable<{ record: string[]; info: Info }> = pipeline(
    withBlankFirstRow(shortLines(chunks, linesBefore), layout),
    parser,
    () => undefined,
  );
  try {
    for await (const { record, info } of records) {
      const line = linesBefore + info.lines - 1;
      // With relaxed quotes, a stray one swallows the lines up to the next, and stays in the cell.
      const swallowed = record.find((cell) => cell.startsWith('"') && cell.includes('\n'));
      if (swallowed) throw unclosedQuote(line - swallowed.split('\n').length + 1);
      const cells = record.map(tidy);
      if (cells.some(Boolean)) yield { line, cells };
    }
  } catch (error) {
    const { code, message, lines, records: count, empty_lines: blank } = error as CsvError;
    if (code === 'CSV_QUOTE_NOT_CLOSED') throw unclosedQuote(linesBefore + Number(count) + Number(blank));
    if (code === 'CSV_MAX_RECORD_SIZE') throw longRow(linesBefore + Number(lines) - 1);
    throw code?.startsWith('CSV_') ? new FileError(message) : error;
  }
}

/** Cuts lines itself for as long as they are plain, and leaves the rest of the file to the parser. */
class LineCutter {
  readonly #line: PlainLine;
  #taker: LineTaker | undefined;
  /** Where the next line begins in the line's bytes. */
  #next = 0;
  #memory = Buffer.alloc(0);

  constructor(private readonly layout: Layout) {
    this.#line = new PlainLine(SEPARATORS[layout.separator], MAX_PLAIN_BYTES);
  }

  offerLines(taker: LineTaker): void {
    this.#taker = taker;
    this.#line.mark = taker.mark;
  }

  async *rows(chunks: AsyncIterable<string>): AsyncIterable<Row> {
    const line = this.#line;
    const source = chunks[Symbol.asyncIterator]();
    try {
      for (let next = await source.next(); !next.done; next = await source.next()) {
        this.#refill(next.value);
        const end = line.bytes.lastIndexOf('\n') + 1;
        while (this.#findUntaken(end)) {
          const cells = line.cells();
          if (cells.some(Boolean)) yield { line: line.line, cells };
        }
        if (this.#next < end || line.bytes.length - end > MAX_PLAIN_BYTES) break;
      }
      const rest = line.bytes.toString('utf8', this.#next);
      async function* remainder(): AsyncIterable<string> {
        yield rest;
        yield* { [Symbol.asyncIterator]: () => source };
      }
      if (rest) yield* parsedRows(remainder(), this.layout, line.line);
    } finally {
      await source.return?.();
    }
  }

  /** Puts more text after what has not been cut yet. */
  #refill(text: string): void {
    const rest = this.#line.bytes.subarray(this.#next);
    const mostBytes = rest.length + 3 * text.length;
    if (this.#memory.length < mostBytes) this.#memory = Buffer.alloc(2 * mostBytes);
    const kept = rest.copy(this.#memory);
    this.#line.bytes = this.#memory.subarray(0, kept + this.#memory.write(text, kept));
    this.#next = 0;
  }

  /** Moves to the next line that the taker leaves. False at `end`, or before a line that is not plain. */
  #findUntaken(end: number): boolean {
    const line = this.#line;
    while (this.#next < end) {
      const next = line.cut(this.#next);
      if (next < 0) return false;
      this.#next = next;
      line.line++;
      if (!this.#taker?.take(line)) return true;
    }
    return false;
  }
}

/** Streams the rows of delimited text, whatever its encoding and separator. */
export async function readDelimited(bytes: Bytes, isExpected?: Expectation): Promise<Delimited> {
  const { encoding, head, chunks } = await decode(bytes, isExpected);
  const layout = await layoutOf(head);
  const cutter = new LineCutter(layout);
  return {
    encoding,
    separator: layout.separator,
    rows: cutter.rows(chunks),
    offerLines: (taker) => cutter.offerLines(taker),
  };
}
