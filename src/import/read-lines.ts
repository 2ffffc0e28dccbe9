import { CellCache } from '../formats/cell-cache.js';
import { type DecimalMark, isMissing, parseNumber } from '../formats/numbers.js';
import type { LineTaker, PlainLine } from '../formats/plain-line.js';
import type { Dialect } from './dialect.js';
import type { Group } from './layout.js';
import { type RowReader, UNNAMED } from './read-rows.js';
import type { Spool, SpooledSymbol } from './spool.js';
import type { Stamp } from './stamps.js';
import { STAMP_FIELDS, type ValueColumn, valueColumns } from './value-columns.js';

/** Puts the lines that are one faultless bar each in the spool, from their bytes. All others are left to `RowReader`. */
export class LineReader implements LineTaker {
  readonly mark: DecimalMark;
  /** How many lines it has taken. */
  taken = 0;
  readonly #leastWidth: number;
  readonly #mostWidth: number;
  readonly #columns: readonly ValueColumn[];
  readonly #stamps: CellCache<Stamp | undefined>;
  readonly #periods: CellCache<void> | undefined;
  readonly #symbols: CellCache<SpooledSymbol | undefined> | undefined;
  /** Where the rows name none. */
  readonly #onlySymbol: SpooledSymbol | undefined;

  /** @param rows Judges each date, period and ticker when it first comes. */
  constructor(
    { layout, mark }: Dialect,
    group: Group,
    rows: RowReader,
    private readonly spool: Spool,
    divisor: number,
  ) {
    const { when, period, ticker, width, names } = layout;
    const symbolOf = (name: string, line: number): SpooledSymbol | undefined => {
      const known = rows.ticker(name, line);
      return known === undefined ? undefined : spool.symbol(known);
    };
    this.mark = mark;
    this.#columns = valueColumns(group, spool.fields, divisor);
    const used = [...when, period ?? 0, ticker ?? 0, ...this.#columns.map(({ at }) => at ?? 0)];
    this.#leastWidth = Math.max(width, Math.max(...used) + 1);
    this.#mostWidth = Math.max(width, names.length);
    this.#stamps = new CellCache(Math.min(...when), Math.max(...when), (line) => {
      const cells: string[] = [];
      for (const at of when) cells[at] = line.text(at);
      return rows.stamps.read(layout.stampOf(cells), line.line);
    });
    if (period !== undefined)
      this.#periods = new CellCache(period, period, (line) =>
        rows.requireOnePeriod(line.text(period), line.line),
      );
    if (group.ticker !== undefined) this.#onlySymbol = symbolOf(group.ticker, 0);
    else if (ticker === undefined) this.#onlySymbol = spool.symbol(UNNAMED);
    else this.#symbols = new CellCache(ticker, ticker, (line) => symbolOf(line.text(ticker), line.line));
  }

  take(line: PlainLine): boolean {
    if (line.width < this.#leastWidth || line.width > this.#mostWidth) return false;
    const stamp = this.#stamps.get(line);
    if (!stamp) return false;
    this.#periods?.get(line);
    const symbol = this.#onlySymbol ?? this.#symbols?.get(line);
    if (!symbol) return false;
    const { row } = this.spool;
    const { numbers } = line;
    const columns = this.#columns;
    row[0] = stamp.time;
    row[1] = stamp.offset;
    row[2] = line.line;
    for (let each = 0; each < columns.length; each++) {
      const { at, divisor, isOptional } = columns[each] as ValueColumn;
      let value = at === undefined ? Number.NaN : (numbers[at] as number);
      if (Number.isNaN(value) && at !== undefined && !line.isEmpty(at)) {
        const cell = line.text(at);
        value = parseNumber(cell, this.mark) ?? Number.NaN;
        if (Number.isNaN(value) && !isOptional && !isMissing(cell)) return false;
      }
      row[STAMP_FIELDS.length + each] = value / divisor;
    }
    this.spool.add(symbol);
    this.taken++;
    return true;
  }
}
