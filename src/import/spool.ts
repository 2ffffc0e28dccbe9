import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { DAY_MS } from '../market/dates.js';
import { FIELDS, type Field, type RawRows } from './raw-rows.js';

/** The more rows wait in memory, the fewer pieces a symbol's are in on disk. */
const VALUES_HELD = 12_000_000;
const FIRST_ROWS_HELD = 4096;
const ROWS_A_WRITE = 8192;
/** Periods are read together until they have this many rows. */
const ROWS_A_READ = 8192;
/** Short enough that a symbol's minutes in it can be sorted in memory. */
const PERIOD_MS = 128 * DAY_MS;
const NO_ROW = -1;

/** One symbol's rows of one period. */
interface Bucket {
  readonly symbol: number;
  readonly period: number;
  /** The ends of the chain of its rows that are in memory. */
  first: number;
  last: number;
  /** Where its runs are in the file: a first row and a count, for each. */
  readonly runs: number[];
}

/** One symbol's rows. Only the spool looks inside. */
export class SpooledSymbol {
  readonly buckets = new Map<number, Bucket>();
  #latest: Bucket | undefined;

  constructor(private readonly id: number) {}

  bucketAt(time: number): Bucket {
    const period = Math.floor(time / PERIOD_MS);
    if (this.#latest?.period === period) return this.#latest;
    this.#latest = this.buckets.get(period) ?? {
      symbol: this.id,
      period,
      first: NO_ROW,
      last: NO_ROW,
      runs: [],
    };
    this.buckets.set(period, this.#latest);
    return this.#latest;
  }
}

/** Keeps a file's rows on disk, and gives them back by symbol and in order of time, however they came. */
export class Spool {
  /** The values of the row to add next, in the order of `fields`. */
  readonly row: Float64Array;
  readonly #file: number;
  readonly #symbols = new Map<string, SpooledSymbol>();
  #held = 0;
  #values = new Float64Array(0);
  /** For each row in memory, the next of its bucket. */
  #next = new Int32Array(0);
  readonly #pending: Bucket[] = [];
  #written = 0;
  /** What is on its way to or from the file. */
  #transit = new Float64Array(0);
  #columns = newColumns(0);

  /** @param fields Those that the file has, `time` first. */
  constructor(
    path: string,
    readonly fields: readonly Field[],
    private readonly rowsHeld = Math.floor(VALUES_HELD / fields.length),
  ) {
    this.#file = openSync(path, 'w+');
    this.row = new Float64Array(fields.length);
  }

  /** Those that have rows. */
  get tickers(): string[] {
    return [...this.#symbols].flatMap(([ticker, { buckets }]) => (buckets.size > 0 ? [ticker] : [])).sort();
  }

  symbol(ticker: string): SpooledSymbol {
    const symbol = this.#symbols.get(ticker) ?? new SpooledSymbol(this.#symbols.size);
    this.#symbols.set(ticker, symbol);
    return symbol;
  }

  /** Adds what is in `row`. */
  add(symbol: SpooledSymbol): void {
    if (this.#held === this.#next.length) this.#makeRoom();
    const { row } = this;
    const values = this.#values;
    const held = this.#held++;
    const start = held * row.length;
    for (let field = 0; field < row.length; field++) values[start + field] = row[field] as number;
    const bucket = symbol.bucketAt(row[0] as number);
    if (bucket.first === NO_ROW) {
      bucket.first = held;
      this.#pending.push(bucket);
    } else this.#next[bucket.last] = held;
    bucket.last = held;
  }

  /**
   * A symbol's rows, some at a time, in columns that the next read overwrites. Of rows with the same time, the one
   * that came last is last. No row may be added afterwards.
   */
  *rowsOf(ticker: string): Generator<RawRows> {
    if (this.#held > 0) {
      this.#flush();
      [this.#values, this.#next] = [new Float64Array(0), new Int32Array(0)];
    }
    let runs: number[] = [];
    let rows = 0;
    for (const bucket of [...this.symbol(ticker).buckets.values()].sort((a, b) => a.period - b.period)) {
      for (let at = 0; at < bucket.runs.length; at += 2) {
        const first = bucket.runs[at] ?? 0;
        const count = bucket.runs[at + 1] ?? 0;
        const lastCount = runs.at(-1) ?? 0;
        if (runs.at(-2) === first - lastCount) runs[runs.length - 1] = lastCount + count;
        else runs.push(first, count);
        rows += count;
      }
      if (rows < ROWS_A_READ) continue;
      yield this.#read(runs, rows);
      [runs, rows] = [[], 0];
    }
    if (rows > 0) yield this.#read(runs, rows);
  }

  close(): void {
    closeSync(this.#file);
  }

  #makeRoom(): void {
    if (this.#held === this.rowsHeld) {
      this.#flush();
      return;
    }
    const rows = Math.min(this.rowsHeld, Math.max(FIRST_ROWS_HELD, 16 * this.#held));
    const [values, next] = [new Float64Array(rows * this.row.length), new Int32Array(rows)];
    values.set(this.#values);
    next.set(this.#next);
    [this.#values, this.#next] = [values, next];
  }

  #transitFor(rows: number): Float64Array {
    if (this.#transit.length < rows * this.row.length)
      this.#transit = new Float64Array(2 * rows * this.row.length);
    return this.#transit;
  }

  #flush(): void {
    const width = this.row.length;
    const [values, next] = [this.#values, this.#next];
    const out = this.#transitFor(Math.min(this.#held, ROWS_A_WRITE));
    let filled = 0;
    // A symbol's periods lie side by side, so that one read gets them all.
    for (const bucket of this.#pending.splice(0).sort((a, b) => a.symbol - b.symbol || a.period - b.period)) {
      let rows = 0;
      next[bucket.last] = NO_ROW;
      for (let row = bucket.first; row !== NO_ROW; row = next[row] as number, rows++) {
        const start = row * width;
        for (let field = 0; field < width; field++) out[filled + field] = values[start + field] as number;
        filled += width;
        if (filled < out.length) continue;
        writeFileSync(this.#file, out);
        filled = 0;
      }
      bucket.runs.push(this.#written, rows);
      bucket.first = NO_ROW;
      this.#written += rows;
    }
    writeFileSync(this.#file, out.subarray(0, filled));
    this.#held = 0;
  }

  #read(runs: readonly number[], length: number): RawRows {
    const width = this.row.length;
    const rowBytes = this.row.byteLength;
    const values = this.#transitFor(length);
    for (let at = 0, filled = 0; at < runs.length; at += 2) {
      const bytes = (runs[at + 1] ?? 0) * rowBytes;
      if (readSync(this.#file, values, filled, bytes, (runs[at] ?? 0) * rowBytes) !== bytes)
        throw new Error('A temporary file of the import was cut short.');
      filled += bytes;
    }
    if (this.#columns.time.length < length) this.#columns = newColumns(2 * length);
    const order = orderByTime(values, width, length);
    for (const [field, name] of this.fields.entries())
      copyField(values, field, width, order, this.#columns[name], length);
    return { length, ...this.#columns };
  }
}

function newColumns(length: number): Record<Field, Float64Array> {
  const columns = FIELDS.map((name) => [name, new Float64Array(length).fill(Number.NaN)]);
  return Object.fromEntries(columns) as Record<Field, Float64Array>;
}

/** Undefined if the rows are in order as they are. */
function orderByTime(values: Float64Array, width: number, length: number): number[] | undefined {
  let row = 1;
  while (row < length && (values[row * width] as number) >= (values[(row - 1) * width] as number)) row++;
  if (row === length) return undefined;
  const rows: number[] = [];
  for (row = 0; row < length; row++) rows.push(row);
  return rows.sort((a, b) => (values[a * width] as number) - (values[b * width] as number));
}

function copyField(
  values: Float64Array,
  field: number,
  width: number,
  order: readonly number[] | undefined,
  column: Float64Array,
  length: number,
): void {
  if (order)
    for (let row = 0; row < length; row++)
      column[row] = values[(order[row] as number) * width + field] as number;
  else for (let row = 0; row < length; row++) column[row] = values[row * width + field] as number;
}
