// Most lines of most files need no parser, and no string for each cell.
import type { DecimalMark } from './numbers.js';

const NEWLINE = 0x0a;
const QUOTE = 0x22;
const ZERO = 0x30;
const MARKS: Record<DecimalMark, number> = { point: 0x2e, comma: 0x2c };
/** A whole number of this many digits is exact as a double, so one division rounds it as `Number` would. */
const EXACT_DIGITS = 15;
/** So many fit an integer, whose arithmetic is several times quicker. */
const INTEGER_DIGITS = 9;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const INVISIBLE = /[\u200b\u200e\u200f\ufeff]/g;

/** Also drops the quotes that the parser leaves on a cell with spaces after them, and Excel's `="007"`. */
export function tidy(cell: string): string {
  return cell
    .replace(INVISIBLE, '')
    .trim()
    .replace(/^=?"([^"]*)"$/, '$1')
    .trim();
}

/** Reads lines straight from their bytes, ahead of whoever reads the rows. */
export interface LineTaker {
  readonly mark: DecimalMark;
  /** False leaves the line to come as a row. */
  take(line: PlainLine): boolean;
}

/** A line of UTF-8 that has quotes only around whole cells, cut in place. One instance serves for line after line. */
export class PlainLine {
  bytes: Buffer = Buffer.alloc(0);
  /** Its number in the file. */
  line = 0;
  /** How many cells it has. */
  width = 0;
  /** Where each cell begins, and then the next line. */
  readonly starts: Int32Array;
  /** The value of each cell that is only digits and perhaps a decimal mark between them. NaN for any other. */
  readonly numbers: Float64Array;
  /** Without it, a cell of over 15 digits is NaN too, which spares making a string of it. */
  readsLongNumbers = true;
  readonly #separator: number;
  #mark = MARKS.point;

  constructor(
    separator: string,
    private readonly maxBytes: number,
  ) {
    this.#separator = separator.charCodeAt(0);
    this.starts = new Int32Array(maxBytes + 2);
    this.numbers = new Float64Array(maxBytes + 1);
  }

  set mark(mark: DecimalMark) {
    this.#mark = MARKS[mark] === this.#separator ? -1 : MARKS[mark];
  }

  /** Moves to the line at `start`, which must end in a newline. Returns where the next begins, or -1 if it is not plain. */
  cut(start: number): number {
    const { bytes, starts, numbers } = this;
    const separator = this.#separator;
    const mark = this.#mark;
    const limit = start + this.maxBytes;
    let at = start;
    for (let cell = 0; ; cell++) {
      starts[cell] = at;
      let byte = bytes[at] as number;
      const isQuoted = byte === QUOTE;
      if (isQuoted) byte = bytes[++at] as number;
      const first = at;
      let value = 0;
      let markAt = -1;
      for (; ; byte = bytes[++at] as number) {
        const digit = byte - ZERO;
        if (digit >>> 0 <= 9) value = (10 * value + digit) | 0;
        else if (byte === mark && markAt < 0 && at > first) markAt = at;
        else break;
      }
      const endOfDigits = at;
      if (isQuoted) {
        at = closingQuote(bytes, at);
        if (at < 0) return -1;
      } else {
        while (byte !== separator && byte !== NEWLINE && byte !== QUOTE) byte = bytes[++at] as number;
      }
      if (at !== endOfDigits || at === first || markAt === at - 1) numbers[cell] = Number.NaN;
      else if (at - first > EXACT_DIGITS)
        numbers[cell] = this.readsLongNumbers ? longNumber(bytes, first, at) : Number.NaN;
      else {
        const whole = at - first > INTEGER_DIGITS ? digitsOf(bytes, first, at) : value;
        numbers[cell] = markAt < 0 ? whole : whole / (POWERS_OF_TEN[at - markAt - 1] as number);
      }
      if (isQuoted) byte = bytes[++at] as number;
      if (++at > limit) return -1;
      if (byte === separator) continue;
      if (byte !== NEWLINE) return -1;
      starts[cell + 1] = at;
      this.width = cell + 1;
      return at;
    }
  }

  get beginsWithDigit(): boolean {
    return ((this.bytes[this.starts[0] as number] as number) - ZERO) >>> 0 <= 9;
  }

  /** Whether a cell has no bytes at all. */
  isEmpty(cell: number): boolean {
    return this.starts[cell + 1] === (this.starts[cell] ?? 0) + 1;
  }

  text(cell: number): string {
    const { bytes, starts } = this;
    const start = starts[cell] ?? 0;
    const end = (starts[cell + 1] ?? 0) - 1;
    if (bytes[start] !== QUOTE) return tidy(bytes.toString('utf8', start, end));
    return tidy(bytes.toString('utf8', start + 1, end - 1).replaceAll('""', '"'));
  }

  cells(): string[] {
    const cells: string[] = [];
    for (let cell = 0; cell < this.width; cell++) cells.push(this.text(cell));
    return cells;
  }
}

/** -1 if the line ends first. */
function closingQuote(bytes: Buffer, from: number): number {
  for (let at = from; bytes[at] !== NEWLINE; at++) {
    if (bytes[at] === QUOTE && bytes[++at] !== QUOTE) return at - 1;
  }
  return -1;
}

/** As one whole number, whatever mark stands among them. */
function digitsOf(bytes: Buffer, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit >= 0) value = 10 * value + digit;
  }
  return value;
}

function longNumber(bytes: Buffer, start: number, end: number): number {
  return Number(bytes.toString('latin1', start, end).replace(',', '.'));
}
