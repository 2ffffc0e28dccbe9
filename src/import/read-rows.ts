import { formatNumber } from '../base/words.js';
import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { isMissing, markOf, parseNumber } from '../formats/numbers.js';
import { otherSize } from './bar-size.js';
import type { Dialect } from './dialect.js';
import { columnOf, type Group } from './layout.js';
import type { Limits } from './limits.js';
import type { Spool } from './spool.js';
import { type Stamp, StampReader } from './stamps.js';
import { tickerOf } from './tickers.js';
import { STAMP_FIELDS, type ValueColumn, valueColumns } from './value-columns.js';

/** The ticker of rows that name none. */
export const UNNAMED = '';

/** Sizes that are surely neither a day nor a minute. A bare "M" could be either a month or a minute. */
const OTHER_SIZE =
  /^(1? ?(w|wk|week|weekly|mo|mn|month|monthly|q|y|h|hour|hourly)1?|m?(5|15|30|60)(m|min)?)$/i;

/** A row that cannot be made into numbers at a time. */
export interface Unreadable extends Row {
  readonly ticker: string | undefined;
  readonly stamp: Stamp | undefined;
  readonly reason: string;
}

/** Puts a file's rows in the spool. One that contradicts the dialect fails the file. */
export class RowReader {
  readonly unreadable: Unreadable[] = [];
  readonly stamps: StampReader;
  /** For each group. */
  readonly #columns: Map<Group, ValueColumn[]>;
  readonly #tickers = new Map<string, string | undefined>();
  readonly #statesOtherSize: boolean;
  #period: string | undefined;
  /** What is wrong with the bar that is being read. */
  #fault: string | undefined;

  constructor(
    private readonly dialect: Dialect,
    private readonly spool: Spool,
    divisor: number,
    private readonly limits: Limits,
  ) {
    this.#columns = new Map(
      dialect.layout.groups.map((group) => [group, valueColumns(group, spool.fields, divisor)]),
    );
    this.stamps = new StampReader(dialect.unit, dialect.order);
    const periods = new Set(columnOf(dialect.sample, dialect.layout.period));
    this.#statesOtherSize = periods.size === 1 && OTHER_SIZE.test([...periods].join());
  }

  read(row: Row): void {
    const { layout } = this.dialect;
    const { cells, line } = row;
    const when = layout.stampOf(cells);
    const stamp = this.stamps.read(when, line);
    if (stamp) this.requireOnePeriod(cells[layout.period ?? cells.length], line);
    const isRagged =
      cells.length < layout.width ||
      (cells.length > layout.names.length && cells.slice(layout.width).some(Boolean));
    for (const [group, columns] of this.#columns) {
      // Side by side, symbols have blanks for the days before they were listed.
      if (layout.groups.length > 1 && Object.values(group.at).every((at) => isMissing(cells[at ?? -1] ?? '')))
        continue;
      const name = group.ticker ?? (layout.ticker === undefined ? undefined : (cells[layout.ticker] ?? ''));
      const ticker = name === undefined ? UNNAMED : this.ticker(name, line);
      if (!stamp) this.#fault = `${quoted(when)} is not a date`;
      else if (isRagged) this.#fault = `the row has ${cells.length} cells, not ${layout.width}`;
      else if (ticker === undefined) this.#fault = `${quoted(name ?? '')} is not a ticker`;
      else this.#readBar(row, columns, ticker, stamp);
      if (this.#fault) this.#setAside({ ...row, ticker, stamp, reason: this.#fault });
      this.#fault = undefined;
    }
  }

  #readBar(row: Row, columns: readonly ValueColumn[], ticker: string, { time, offset }: Stamp): void {
    const { spool } = this;
    spool.row[0] = time;
    spool.row[1] = offset;
    spool.row[2] = row.line;
    let position = STAMP_FIELDS.length;
    for (const column of columns) spool.row[position++] = this.#value(row, column) / column.divisor;
    if (!this.#fault) spool.add(spool.symbol(ticker));
  }

  #value(row: Row, { field, at, isOptional }: ValueColumn): number {
    if (at === undefined) return Number.NaN;
    if (isOptional) return parseNumber(row.cells[at] ?? '', this.dialect.mark) ?? Number.NaN;
    return field === 'split' ? this.#ratio(row, at) : this.#number(row, at);
  }

  #number({ cells, line }: Row, at: number): number {
    const { mark, layout } = this.dialect;
    const cell = cells[at] ?? '';
    const value = parseNumber(cell, mark);
    if (value !== undefined || isMissing(cell)) return value ?? Number.NaN;
    if (markOf(cell))
      throw new FileError(
        `${quoted(cell)} has no decimal ${mark}, as the numbers were taken to have. Write them all one way, or check --decimal.`,
        line,
      );
    this.#fault ??= `${layout.names[at]} is not a number (${quoted(cell)})`;
    return Number.NaN;
  }

  #ratio(row: Row, at: number): number {
    const parts = /^([\d.]+) ?(?::|\/|for) ?([\d.]+)$/.exec(row.cells[at] ?? '');
    return parts ? Number(parts[1]) / Number(parts[2]) : this.#number(row, at);
  }

  /** Undefined if it is none. */
  ticker(name: string, line: number): string | undefined {
    if (!this.#tickers.has(name)) {
      if (this.#tickers.size === this.limits.symbols)
        throw new FileError(
          `It is over the limit of ${formatNumber(this.limits.symbols)} symbols. Split the file.`,
          line,
        );
      this.#tickers.set(name, tickerOf(name));
    }
    return this.#tickers.get(name);
  }

  requireOnePeriod(period: string | undefined, line: number): void {
    // "PER" is also the price-earnings ratio.
    if (!period || /^[\d.,-]{3,}$/.test(period)) return;
    this.#period ??= period;
    if (this.#statesOtherSize) throw otherSize(`It says that its bars are of size ${quoted(period)}`, line);
    if (period !== this.#period)
      throw new FileError(
        `It mixes bars of ${quoted(this.#period)} and ${quoted(period)}. Save each size as a file of its own.`,
        line,
      );
  }

  #setAside(row: Unreadable): void {
    if (this.unreadable.push(row) <= this.limits.unreadableRows) return;
    const [first = row] = this.unreadable;
    const limit = formatNumber(this.limits.unreadableRows);
    throw new FileError(
      `It is over the limit of ${limit} unreadable rows. In the first, ${first.reason}. Mend them, or check --columns.`,
      first.line,
    );
  }
}
