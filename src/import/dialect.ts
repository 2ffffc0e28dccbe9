import { type DateOrder, orderOf } from '../formats/dates.js';
import type { Row } from '../formats/delimited.js';
import { FileError, quoted } from '../formats/file-error.js';
import { type DecimalMark, markOf, parseNumber } from '../formats/numbers.js';
import { otherSize } from './bar-size.js';
import { columnOf, type Layout, layoutOf } from './layout.js';
import type { ImportOptions } from './options.js';
import { peek, type Sheet } from './sheet.js';
import { datePart, isMonth, type Unit, unitOf } from './stamps.js';

const ROWS_SAMPLED = 500;
const YEAR_LAST = /\b\d\d?[-/.]\d\d?[-/.]\d\d/;

/** How a file writes its bars. */
export interface Dialect {
  readonly layout: Layout;
  readonly unit: Unit | undefined;
  readonly order: DateOrder | undefined;
  readonly mark: DecimalMark;
  /** The first rows of data. */
  readonly sample: readonly Row[];
}

/** Looks through numbers for one that shows the decimal mark. */
class MarkSearch {
  #doubtful: { cell: string; line: number } | undefined;
  #hasComma = false;
  #hasUngrouped = false;

  constructor(public proven: DecimalMark | undefined) {}

  see(cell: string, line: number): void {
    this.proven ??= markOf(cell);
    if (parseNumber(cell, 'point') !== parseNumber(cell, 'comma')) this.#doubtful ??= { cell, line };
    this.#hasComma ||= cell.includes(',');
    this.#hasUngrouped ||= /^\d{4,}$/.test(cell);
  }

  /** @param isText Other formats write numbers with a point. */
  conclude(isText: boolean): DecimalMark {
    if (this.proven) return this.proven;
    // A file that writes 12345 does not group thousands, so its 1.234 is a fraction.
    if (!this.#doubtful || (!this.#hasComma && (this.#hasUngrouped || !isText))) return 'point';
    const { cell, line } = this.#doubtful;
    const readings = `${parseNumber(cell, 'point')} or ${parseNumber(cell, 'comma')}`;
    throw new FileError(`${quoted(cell)} could be ${readings}. Give --decimal point or comma.`, line);
  }
}

/** LEAN and others keep prices as whole ten-thousandths, and have no header to say so. Databento keeps billionths. */
function requireScale(
  sheet: Sheet,
  { groups }: Layout,
  sample: readonly Row[],
  options: ImportOptions,
): void {
  const closes = groups.flatMap(({ at }) => columnOf(sample, at.close));
  if (!options.divideBy && closes.length > 0 && closes.every((cell) => /^\d{9,}$/.test(cell)))
    throw new FileError(
      `Prices such as ${closes[0]} may be scaled. Give --divide-by 1000000000 for Databento's files, or --divide-by 1.`,
      sample[0]?.line,
    );
  if (sheet.header || options.divideBy || !closes.every((cell) => /^\d{4,}$/.test(cell))) return;
  throw new FileError(
    `It has no header, and prices such as ${closes[0]} that may be scaled. Give --divide-by 10000 for LEAN's files, or --divide-by 1.`,
    sample[0]?.line,
  );
}

/** Dates such as 24.03.15 also read as day-first, but then the year would change with every row. */
function requireYearLast(stamps: readonly string[], line: number | undefined): void {
  const dates = [...new Set(stamps.flatMap((stamp) => /^\d\d[-/.]\d\d[-/.]\d\d(?!\d)/.exec(stamp) ?? []))];
  const sameStart = dates.filter((date, at) => date.slice(0, 5) === dates[at - 1]?.slice(0, 5));
  if (sameStart.length >= 2 && sameStart.length * 2 > dates.length)
    throw new FileError(
      `Dates such as ${quoted(dates[0] ?? '')} seem to have a two-digit year first, which no --date-order reads. Write the years with four digits.`,
      line,
    );
}

/** Reads as far into a file as it takes to be sure, which may be to its end. */
export async function dialectOf(sheet: Sheet, options: ImportOptions, signal: AbortSignal): Promise<Dialect> {
  const { first, all } = await peek(sheet.rows, ROWS_SAMPLED);
  const rows = all[Symbol.asyncIterator]();
  try {
    let next = await rows.next();
    const layout = layoutOf(sheet, first, options);
    const sample = first.slice(layout.extraRows);
    const stamps = sample.map(({ cells }) => layout.stampOf(cells));
    const months = stamps.filter(isMonth);
    if (months.length * 2 > stamps.length)
      throw otherSize(`Its rows are monthly, as ${quoted(months[0] ?? '')} shows`, sample[0]?.line);
    requireYearLast(stamps, sample[0]?.line);
    requireScale(sheet, layout, sample, options);

    const unit = unitOf(stamps);
    const numeric = layout.groups.flatMap(({ at }) => [at.open, at.high, at.low, at.close, at.volume]);
    const marks = new MarkSearch(options.decimal);
    const needsOrder = stamps.some((text) => YEAR_LAST.test(text));
    let order = options.dateOrder;
    for (; !next.done && (!marks.proven || (needsOrder && !order)); next = await rows.next()) {
      signal.throwIfAborted();
      const { cells, line } = next.value;
      if (needsOrder) order ??= orderOf([datePart(layout.stampOf(cells))]);
      if (!marks.proven) for (const at of numeric) marks.see(cells[at ?? -1] ?? '', line);
    }
    return { layout, unit, order, mark: marks.conclude(sheet.unit === 'line'), sample };
  } finally {
    await rows.return?.();
  }
}
