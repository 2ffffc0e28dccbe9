import { basename, parse } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { NotFoundError, present, UsageError } from '../base/errors.js';
import { count, formatNumber, someOf } from '../base/words.js';
import type { Batch, TableColumn } from '../formats/columns.js';
import { dayNumber, type IsoDate } from '../market/dates.js';
import { type Formula, type Step, simpleReturn } from '../market/indicators/formulas.js';
import { type Value, zScore } from '../market/indicators/rolling.js';
import type { TradingDays } from '../market/trading-days.js';
import { correlate } from './correlation.js';
import type { Job } from './job.js';
import type { MATRIX_VALUES } from './options.js';
import { Panel } from './panel.js';
import { simulatedColumn, simulatedValues, writeTable } from './table.js';

type Measure = (typeof MATRIX_VALUES)[number];

/** A matrix is held in memory, at 8 bytes a cell. */
const MAX_CELLS = 25_000_000;
/** For Parquet, whose writer holds 2,048 rows of every column, and for correlations, which take the square. */
const MAX_WIDTH = 2000;
const FEW_SHARED_ROWS = 20;
/** Written at a time, between which a cancellation is heard. */
const BATCH_CELLS = 200_000;

interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

/** A row for each date and a column for each instrument, and on request their correlations beside it. */
export async function writeMatrix(job: Job, measure: Measure): Promise<void> {
  const { out, zscore, correlation } = job.options;
  const panel = new Panel(job);
  for await (const { member, bars, values } of job.read([formulaFor(measure, zscore)]))
    panel.add(member, bars, values);
  const calendar = panel.calendar();
  const columns = await coveredColumns(job, panel, calendar);
  const header: TableColumn[] = [
    ...columns.map(({ name }): TableColumn => ({ name, type: 'number' })),
    ...simulatedColumn(job),
  ];

  async function* dates(): AsyncGenerator<Batch> {
    const all = [Float64Array.from(calendar, dayNumber), ...columns.map(({ values }) => values)];
    const rows = Math.ceil(BATCH_CELLS / all.length);
    for (let start = 0; start < calendar.length; start += rows) {
      const values = all.map((column) => column.subarray(start, start + rows));
      yield { length: present(values[0]).length, values: [...values, ...simulatedValues(job)] };
      await setImmediate();
    }
  }
  await writeTable(job, basename(out), {
    columns: [{ name: 'date', type: 'date' }, ...header],
    batches: dates(),
  });
  if (!correlation) return;

  let fewest = calendar.length;
  async function* correlations(): AsyncGenerator<Batch> {
    for (const row of columns) {
      const values = columns.map((column) => {
        const { value, rows: shared } = correlate(row.values, column.values);
        fewest = Math.min(fewest, shared);
        return Float64Array.of(value);
      });
      yield { length: 1, values: [row.name, ...values, ...simulatedValues(job)] };
      await setImmediate();
    }
  }
  const { name, ext } = parse(out);
  await writeTable(job, `${name}.correlation${ext}`, {
    columns: [{ name: 'symbol', type: 'text' }, ...header],
    batches: correlations(),
  });
  if (fewest < FEW_SHARED_ROWS)
    job.warn(
      `Some correlations rest on only ${count(fewest, 'row')}. Widen the range, or raise the minimum coverage.`,
    );
}

/** Gives the measure, by which coverage goes, and then its z-score if that is the cell. */
function formulaFor(measure: Measure, window: number | undefined): Formula {
  const warmUp = window ?? 1;
  if (!window && measure !== 'return' && measure !== 'log-return') return { warmUp, field: measure };
  function measured(step: Step): Value {
    if (measure !== 'return' && measure !== 'log-return') return step.bar[measure];
    const change = simpleReturn(step);
    return measure === 'return' || change === null ? change : Math.log1p(change);
  }
  return {
    warmUp,
    start() {
      if (!window) return (step) => [measured(step)];
      const score = zScore(window);
      return (step) => {
        const value = measured(step);
        return [value, score(value)];
      };
    },
  };
}

/** The share of the rows that are due which have a value. Any row with a value is due. */
function coverageOf(measures: Float64Array, first: number, isDue: readonly boolean[]): number {
  let [due, covered] = [0, 0];
  for (let row = 0; row < measures.length; row++) {
    const hasValue = !Number.isNaN(measures[row]);
    if (!hasValue && !isDue[row]) continue;
    // A history that begins with the matrix has no first return, and that is no gap.
    if (hasValue || (row === first && due === 0)) covered++;
    due++;
  }
  return covered / due;
}

async function coveredColumns(
  { options, query, warn }: Job,
  panel: Panel,
  calendar: IsoDate[],
): Promise<Column[]> {
  const { minCoverage = 0, format, correlation } = options;
  const columns: Column[] = [];
  const dropped: string[] = [];
  const dueRows = new Map<TradingDays, boolean[]>();
  for await (const { member, trades, first, fields } of panel.alignedOn(calendar)) {
    const [measures, values] = [present(fields[0]), present(fields.at(-1))];
    const isDue = dueRows.get(trades) ?? calendar.map((date) => query.timeframe !== '1d' || trades(date));
    dueRows.set(trades, isDue);
    const coverage = coverageOf(measures, first, isDue);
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
