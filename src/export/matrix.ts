import { basename, parse } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { NotFoundError, present, UsageError } from '../base/errors.js';
import { count, formatNumber, someOf } from '../base/words.js';
import type { IsoDate } from '../market/dates.js';
import { type Formula, type Step, simpleReturn } from '../market/indicators/formulas.js';
import { type Value, zScore } from '../market/indicators/rolling.js';
import { correlate } from './correlation.js';
import type { Job } from './job.js';
import type { MATRIX_VALUES } from './options.js';
import { Panel } from './panel.js';
import { type Cells, writeTable } from './table.js';

type Measure = (typeof MATRIX_VALUES)[number];

/** A matrix is held in memory, at 8 bytes a cell. */
const MAX_CELLS = 25_000_000;
/** For Parquet, whose writer holds 2,048 rows of every column, and for correlations, which take the square. */
const MAX_WIDTH = 2000;
const FEW_SHARED_ROWS = 20;

interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

/** A row for each date and a column for each instrument, and on request their correlations beside it. */
export async function writeMatrix(job: Job, measure: Measure): Promise<void> {
  const { out, zscore, correlation } = job.options;
  const panel = new Panel(job);
  for await (const { member, bars, values } of job.read([formulaFor(measure, zscore)])) {
    await panel.add(member, bars, values);
  }
  const calendar = panel.calendar();
  const columns = await coveredColumns(job, panel, calendar);
  const names = [...columns.map(({ name }) => name), ...(job.simulated ? ['simulated'] : [])];

  async function* rows(
    labels: readonly string[],
    cell: (row: number, column: Column) => number,
  ): AsyncGenerator<Cells[]> {
    for (const [row, label] of labels.entries()) {
      const cells = columns
        .map((column) => cell(row, column))
        .map((value) => (Number.isNaN(value) ? null : value));
      yield [[label, ...cells, ...(job.simulated ? [true] : [])]];
      await setImmediate();
    }
  }

  const batches = rows(calendar, (row, { values }) => present(values[row]));
  await writeTable(job, basename(out), { columns: ['date', ...names], batches });
  if (!correlation) return;

  let fewest = calendar.length;
  const correlations = rows(names.slice(0, columns.length), (row, { values }) => {
    const { value, rows: shared } = correlate(present(columns[row]).values, values);
    fewest = Math.min(fewest, shared);
    return value;
  });
  const { name, ext } = parse(out);
  await writeTable(job, `${name}.correlation${ext}`, {
    columns: ['symbol', ...names],
    batches: correlations,
  });
  if (fewest < FEW_SHARED_ROWS)
    job.warn(
      `Some correlations rest on only ${count(fewest, 'row')}. Widen the range, or raise the minimum coverage.`,
    );
}

/** Gives the measure, by which coverage goes, and then the cell. */
function formulaFor(measure: Measure, window: number | undefined): Formula {
  function measured(step: Step): Value {
    if (measure !== 'return' && measure !== 'log-return') return step.bar[measure];
    const change = simpleReturn(step);
    return measure === 'return' || change === null ? change : Math.log1p(change);
  }
  return {
    warmUp: window ?? 1,
    start() {
      const score = window ? zScore(window) : (value: Value): Value => value;
      return (step) => [measured(step), score(measured(step))];
    },
  };
}

async function coveredColumns(
  { options, query, warn }: Job,
  panel: Panel,
  calendar: IsoDate[],
): Promise<Column[]> {
  const { minCoverage = 0, format, correlation } = options;
  const columns: Column[] = [];
  const dropped: string[] = [];
  for await (const { member, trades, first, fields } of panel.alignedOn(calendar)) {
    const [measures, values] = [present(fields[0]), present(fields[1])];
    const due = calendar.flatMap((date, row) =>
      query.timeframe !== '1d' || trades(date) || !Number.isNaN(measures[row]) ? [row] : [],
    );
    // A history that begins with the matrix has no first return, and that is no gap.
    const has = (row: number): boolean => !Number.isNaN(measures[row]) || (row === first && row === due[0]);
    const coverage = due.filter(has).length / due.length;
    if (coverage < minCoverage) dropped.push(`${member.entry.name} (${Math.floor(100 * coverage)}%)`);
    else columns.push({ name: member.entry.name, values });
    if (columns.length * calendar.length > MAX_CELLS)
      throw new UsageError(
        `A matrix takes ${formatNumber(MAX_CELLS)} cells at most. Narrow the range or the symbols.`,
      );
  }
  if (columns.length === 0)
    throw new NotFoundError(
      `No symbol has a coverage of ${minCoverage}: ${someOf(dropped)}. Lower it, or narrow the range.`,
    );
  if (columns.length > MAX_WIDTH && (correlation || format === 'parquet')) {
    throw new UsageError(
      `${correlation ? 'Correlations take' : 'A matrix in Parquet takes'} ${formatNumber(MAX_WIDTH)} symbols at most, not ${formatNumber(columns.length)}. Select fewer.`,
    );
  }
  if (dropped.length > 0) warn(`Left out for a coverage under ${minCoverage}: ${dropped.join(', ')}.`);
  return columns;
}
