import { CellCache } from './cell-cache.js';
import { type Delimited, type Row, readDelimited } from './delimited.js';
import { FileError } from './file-error.js';
import type { LineTaker, PlainLine } from './plain-line.js';
import type { Bytes } from './source.js';
import type { Expectation } from './text.js';

const MAX_TITLE_ROWS = 50;
const MAX_FOOTER_ROWS = 50;

/** Not a spreadsheet's `#N/A` or `#REF!`, which stands where a value should. */
const COMMENT = /^#(?!N\/A$|[A-Z/0]+[!?]$)/;
const PROSE = /:|\s.*\p{Ll}|\p{Ll}.*\s|^[-=_*]{3,}$/u;
const TOTAL = /^(grand |sub)?totals?\b/i;

interface Table extends Delimited {
  /** Undefined if no row near the top is one. All rows are then data. */
  readonly header: Row | undefined;
  /** Titles, comments, repeated headers and footers. Complete once the rows have been read. */
  readonly skipped: readonly Row[];
}

/** A column's name without its case, spacing and punctuation: `Date_Added` is `dateadded`. */
export function columnKey(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Words for a person to read, alone on their row. */
export function isRemark({ cells }: Row): boolean {
  const [first = '', ...others] = cells.filter(Boolean);
  return TOTAL.test(first) || (others.length === 0 && PROSE.test(first));
}

function isComment({ cells }: Row): boolean {
  return COMMENT.test(cells[0] ?? '');
}

function requireWidth({ line, cells }: Row, header: Row | undefined): void {
  const width = header?.cells.length ?? Infinity;
  if (cells.length <= width || !cells.slice(width).some(Boolean)) return;
  throw new FileError(
    `The row has ${cells.length} cells and the header ${width}. Put quotes around a value that holds the separator.`,
    line,
  );
}

/** Tells from a line's bytes that it is no comment, remark or header, and not too wide. In doubt it says no. */
function dataTest(header: Row | undefined): (line: PlainLine) => boolean {
  const width = header?.cells.length ?? Infinity;
  const isNumbered = header?.cells.map((name) => /^[\d.,]+$/.test(name)) ?? [];
  const beginsData = new CellCache(0, 0, (line) => {
    const first = line.text(0);
    return first !== '' && !COMMENT.test(first) && !TOTAL.test(first);
  });
  return (line) => {
    if (line.width > width) return false;
    let cell = line.width - 1;
    while (cell > 0 && (Number.isNaN(line.numbers[cell]) || isNumbered[cell])) cell--;
    return cell > 0 && (line.beginsWithDigit || beginsData.get(line));
  };
}

/** Finds the table in delimited text: the first row that `isHeader` accepts, and the data under it. */
export async function readTable(
  bytes: Bytes,
  isHeader: (cells: readonly string[]) => boolean,
  isExpected?: Expectation,
): Promise<Table> {
  const { rows, offerLines, ...format } = await readDelimited(bytes, isExpected);
  const source = rows[Symbol.asyncIterator]();
  const top: Row[] = [];
  let header: Row | undefined;
  while (!header && top.length <= MAX_TITLE_ROWS) {
    const { done, value } = await source.next();
    if (done) break;
    if (isHeader(value.cells)) header = value;
    else top.push(value);
  }
  const skipped = header ? top.splice(0) : [];
  const repeatsHeader = (row: Row): boolean => row.cells.every((cell, at) => cell === header?.cells[at]);

  const held: Row[] = [];

  async function* body(): AsyncIterable<Row> {
    yield* top;
    yield* { [Symbol.asyncIterator]: () => source };
  }

  /** A remark is a footer only if no data follows it. Otherwise it is the caller's to judge. */
  async function* data(): AsyncIterable<Row> {
    for await (const row of body()) {
      if (isComment(row) || repeatsHeader(row)) {
        skipped.push(row);
      } else if (isRemark(row) && held.length < MAX_FOOTER_ROWS) {
        held.push(row);
      } else {
        requireWidth(row, header);
        yield* held.splice(0);
        yield row;
      }
    }
    skipped.push(...held);
  }

  function offerData(taker: LineTaker): void {
    const isData = dataTest(header);
    offerLines({ mark: taker.mark, take: (line) => held.length === 0 && isData(line) && taker.take(line) });
  }
  return { ...format, header, skipped, rows: data(), offerLines: offerData };
}
