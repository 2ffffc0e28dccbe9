// Reads a flat file of ticks from its bytes. A line that is at all unusual goes the plain way, through `addTick`.

import { dayNumber } from '../../market/dates.js';
import type { TickBuffer } from '../../market/tick-buffer.js';
import { FIELD_TYPES, TICK_FIELDS, type TickField, tickTime } from '../../market/ticks.js';
import { addTick, FARTHEST_TIME, millisecondOf, windowOf, zeroIsAbsent } from '../tick-rows.js';
import type { TickFileQuery, TickSink } from '../tick-source.js';
import { cellsOf } from './file-layout.js';
import { EXACT_SIZE, polygonTicks, TICK_NAMES } from './tick-names.js';

const [NEWLINE, RETURN, QUOTE, COMMA, POINT, ZERO] = [10, 13, 34, 44, 46, 48] as const;
/** A double holds any so many digits, and dividing them by a power of ten then rounds as `Number` does. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const TIME_DIGITS = 19;
/** So many digits and commas make an exact number in base 12. */
const LONGEST_LIST = 14;
/** Lists of up to three characters. */
const SHORT_LISTS = 12 ** 3;

const REQUIRED = { trades: ['time', 'price', 'size'], quotes: ['time', 'bid', 'ask'] } as const;

interface Cell {
  readonly type: (typeof FIELD_TYPES)[TickField];
  readonly field: TickField;
  readonly zeroIsAbsent: boolean;
  readonly isRequired: boolean;
  /** Of the buffer that is being filled. */
  column: Float64Array;
}

/** The number that four digits make, or -1. */
function fourDigits(view: DataView, at: number): number {
  const digits = (view.getInt32(at, true) - 0x30303030) | 0;
  if (((digits | (digits + 0x76767676)) & 0x80808080) !== 0) return -1;
  const pairs = (10 * digits + (digits >>> 8)) & 0x00ff00ff;
  return 100 * (pairs & 0xff) + (pairs >>> 16);
}

export class TickFileReader {
  /** In hundreds of epoch seconds, which are the first eight digits of a time. */
  readonly #midnight: number;
  readonly #tickOf: ReturnType<typeof polygonTicks>;
  readonly #window: { since: number; until: number };
  readonly #times: { first: number; end: number };
  #names: string[] | undefined;
  /** After the ticker's. Undefined if the header is not one that the quick way can follow. */
  #cells: Cell[] | undefined;
  #hasRows = false;
  /** The bytes that the last line began with, up to its first comma, and where its ticks go. */
  #ticker: Buffer = Buffer.alloc(0);
  #buffer: TickBuffer | undefined;
  #columns: TickBuffer['columns'] | undefined;
  /** The buffer's codes, by a list's digits and commas as a number. */
  readonly #codes = new Map<number, number>();
  readonly #shortCodes = new Int32Array(SHORT_LISTS);
  #view: DataView = new DataView(new ArrayBuffer(0));

  constructor(
    private readonly query: TickFileQuery,
    private readonly sink: TickSink,
  ) {
    const { kind, session } = query;
    this.#midnight = 864 * dayNumber(session);
    this.#tickOf = polygonTicks(kind);
    this.#window = windowOf({ range: { from: session, to: session } });
    this.#times = {
      first: tickTime(session, this.#window.since),
      end: tickTime(session, this.#window.until),
    };
  }

  /** @param bytes Whole lines. */
  take(bytes: Buffer): void {
    this.#ticker = Buffer.alloc(0);
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let start = 0; start < bytes.length; ) {
      const next = this.#cells ? this.#takeQuickly(bytes, start, this.#cells) : -1;
      const end = next >= 0 ? next : bytes.indexOf(NEWLINE, start) + 1;
      if (next < 0) this.#takePlainly(bytes.toString('utf8', start, end).trimEnd());
      start = end;
    }
  }

  finish(): void {
    if (!this.#hasRows) throw new Error('it has no rows');
  }

  #readHeader(line: string): void {
    const { kind } = this.query;
    const names = cellsOf(line.trim()).map((name) => name.trim().toLowerCase());
    const absent = ['ticker', ...REQUIRED[kind].map((field) => TICK_NAMES[field])].filter(
      (name) => !names.includes(name),
    );
    if (absent.length > 0) throw new Error(`its header lacks ${absent.join(', ')}`);
    this.#names = names;
    const fields = names
      .slice(1)
      .flatMap((name) => TICK_FIELDS[kind].filter((field) => TICK_NAMES[field] === name));
    const isUsual = new Set(fields).size === TICK_FIELDS[kind].length && names.length === fields.length + 1;
    if (!isUsual || names.includes(EXACT_SIZE)) return;
    this.#cells = fields.map((field) => ({
      type: FIELD_TYPES[field],
      field,
      zeroIsAbsent: zeroIsAbsent(field),
      isRequired: field === 'time' || field === 'price' || field === 'size',
      column: new Float64Array(0),
    }));
  }

  #takePlainly(line: string): void {
    if (line === '') return;
    if (!this.#names) {
      this.#readHeader(line);
      return;
    }
    this.#hasRows = true;
    const { session: date, tickers } = this.query;
    const cells = cellsOf(line);
    const ticker = cells[this.#names.indexOf('ticker')] ?? /[^,"]+/.exec(line)?.[0] ?? '';
    if (!tickers.has(ticker)) return;
    const tick = this.#tickOf(Object.fromEntries(this.#names.map((name, at) => [name, cells[at]])));
    const ms = millisecondOf(tick.time) ?? Number.NaN;
    const reason =
      cells.length !== this.#names.length
        ? `${cells.length} fields under a header of ${this.#names.length}`
        : ms >= this.#window.since && ms < this.#window.until
          ? addTick(this.sink.bufferFor(ticker, date), tick)
          : `sip_timestamp is not a time of ${date} in nanoseconds`;
    if (reason) this.sink.reject({ ticker, date, reason, row: line });
  }

  /** Returns where the next line starts, or -1 to decline this one. */
  #takeQuickly(bytes: Buffer, start: number, cells: readonly Cell[]): number {
    if (!this.#followTicker(bytes, start)) return -1;
    const buffer = this.#buffer;
    if (!buffer) return bytes.indexOf(NEWLINE, start) + 1;
    const row = buffer.extend();
    if (buffer.columns !== this.#columns) {
      this.#columns = buffer.columns;
      for (const cell of cells) cell.column = buffer.columns[cell.field];
    }
    let at = start + this.#ticker.length - 1;
    for (let position = 0; position < cells.length && at >= 0; position++) {
      const cell = cells[position];
      if (!cell || bytes[at] !== COMMA) at = -1;
      else if (cell.type === 'label') at = this.#label(bytes, at + 1, cell, row, buffer);
      else if (cell.type === 'time' && bytes[at + 1] === ZERO + 1) at = this.#time(at + 1, cell, row);
      else at = this.#number(bytes, at + 1, cell, row);
    }
    if (bytes[at] === RETURN) at++;
    const time = buffer.columns.time[row] ?? 0;
    if (bytes[at] === NEWLINE && time >= this.#times.first && time < this.#times.end) return at + 1;
    buffer.length = row;
    return -1;
  }

  /** Whether a line begins with a plain ticker. Lines come grouped by ticker, so it is mostly the last one. */
  #followTicker(bytes: Buffer, start: number): boolean {
    const last = this.#ticker;
    let same = 0;
    while (same < last.length && bytes[start + same] === last[same]) same++;
    if (same > 0 && same === last.length) return true;
    const comma = bytes.indexOf(COMMA, start);
    const ticker = bytes.toString('latin1', start, Math.max(comma, start));
    if (!/^[^\s"]+$/.test(ticker)) return false;
    this.#hasRows = true;
    this.#ticker = bytes.subarray(start, comma + 1);
    const buffer = this.query.tickers.has(ticker)
      ? this.sink.bufferFor(ticker, this.query.session)
      : undefined;
    this.#codes.clear();
    if (buffer) this.#shortCodes.fill(-1);
    this.#buffer = buffer;
    return true;
  }

  /** Returns where the cell ends, or -1. */
  #time(start: number, cell: Cell, row: number): number {
    const view = this.#view;
    if (start + TIME_DIGITS > view.byteLength) return -1;
    const first = fourDigits(view, start);
    const second = fourDigits(view, start + 4);
    const third = fourDigits(view, start + 8);
    const fourth = fourDigits(view, start + 12);
    // The last four digits overlap those before by one.
    const last = fourDigits(view, start + 15);
    if ((first | second | third | fourth | last) < 0) return -1;
    const time = 1e11 * (1e4 * first + second - this.#midnight) + 1e7 * third + 1e3 * fourth + (last % 1000);
    cell.column[row] = time;
    return Math.abs(time) < FARTHEST_TIME ? start + TIME_DIGITS : -1;
  }

  /** Returns where the cell ends, or -1. */
  #number(bytes: Buffer, start: number, cell: Cell, row: number): number {
    const { type } = cell;
    let at = start;
    let value = 0;
    let point = -1;
    for (; ; at++) {
      const digit = (bytes[at] ?? 0) - ZERO;
      if (digit >= 0 && digit <= 9) value = 10 * value + digit;
      else if (digit === POINT - ZERO && point < 0 && (type === 'price' || type === 'size')) point = at;
      else break;
    }
    const length = at - start;
    if (length > EXACT_DIGITS || point === at - 1) return -1;
    if (length === 0 || (value === 0 && cell.zeroIsAbsent)) {
      cell.column[row] = Number.NaN;
      return cell.isRequired ? -1 : at;
    }
    if (point >= 0) value /= POWERS_OF_TEN[at - point - 1] ?? 1;
    else if (type === 'time' || (type === 'id' && length > 1 && bytes[start] === ZERO)) return -1;
    cell.column[row] = value;
    return at;
  }

  /** A number, or a list of them in quotes. Returns where the cell ends, or -1. */
  #label(bytes: Buffer, start: number, cell: Cell, row: number, buffer: TickBuffer): number {
    const isList = bytes[start] === QUOTE;
    const first = isList ? start + 1 : start;
    let at = first;
    let key = 0;
    for (; ; at++) {
      const digit = (bytes[at] ?? 0) - ZERO;
      if (digit >= 0 && digit <= 9) key = 12 * key + digit + 1;
      else if (isList && digit === COMMA - ZERO) key = 12 * key + 11;
      else break;
    }
    if (at - first > LONGEST_LIST || (isList && bytes[at] !== QUOTE)) return -1;
    if (cell.zeroIsAbsent && at - first > 1 && bytes[first] === ZERO) return -1;
    const isAbsent = key === 0 || (key === 1 && cell.zeroIsAbsent);
    let code = key < SHORT_LISTS ? (this.#shortCodes[key | 0] ?? -1) : (this.#codes.get(key) ?? -1);
    if (code < 0 && !isAbsent) {
      code = buffer.code(bytes.toString('latin1', first, at));
      if (key < SHORT_LISTS) this.#shortCodes[key] = code;
      else this.#codes.set(key, code);
    }
    if (isAbsent) cell.column[row] = Number.NaN;
    else cell.column[row] = code;
    return isList ? at + 1 : at;
  }
}
