import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { DAY_MS } from '../market/dates.js';
import type { Stamp } from './stamps.js';

/** A row as it was read. NaN stands for what is missing. */
export interface Quote extends Stamp {
  readonly line: number;
  readonly open: number;
  readonly high: number;
  readonly low: number;
  readonly close: number;
  readonly volume: number;
  readonly adjClose: number;
  readonly dividend: number;
  readonly split: number;
}

const WIDTH = 11;
const ROW_BYTES = WIDTH * Float64Array.BYTES_PER_ELEMENT;
const ROWS_HELD = 200_000;
/** Short enough that a symbol's minutes in it can be sorted in memory. */
const PERIOD_MS = 128 * DAY_MS;

/** One symbol's rows of one period. */
interface Bucket {
  /** Positions in the buffer. */
  held: number[] | undefined;
  /** Where its runs are in the file: a first row and a count, for each. */
  readonly runs: number[];
}

function quoteAt(values: Float64Array, row: number): Quote {
  const field = (at: number): number => values[row * WIDTH + at] ?? Number.NaN;
  return {
    time: field(0),
    offset: field(1),
    line: field(2),
    open: field(3),
    high: field(4),
    low: field(5),
    close: field(6),
    volume: field(7),
    adjClose: field(8),
    dividend: field(9),
    split: field(10),
  };
}

/** Keeps a file's rows on disk, and gives them back by symbol and in order of time, however they came. */
export class Spool {
  readonly #file: number;
  readonly #buckets = new Map<string, Map<number, Bucket>>();
  readonly #buffer: Float64Array;
  readonly #pending: Bucket[] = [];
  #held = 0;
  #written = 0;

  constructor(path: string, rowsHeld = ROWS_HELD) {
    this.#file = openSync(path, 'w+');
    this.#buffer = new Float64Array(rowsHeld * WIDTH);
  }

  get tickers(): string[] {
    return [...this.#buckets.keys()].sort();
  }

  add(ticker: string, quote: Quote): void {
    const { time, offset, line, open, high, low, close, volume, adjClose, dividend, split } = quote;
    const bucket = this.#bucketOf(ticker, Math.floor(time / PERIOD_MS));
    if (!bucket.held) this.#pending.push(bucket);
    bucket.held ??= [];
    bucket.held.push(this.#held);
    this.#buffer.set(
      [time, offset, line, open, high, low, close, volume, adjClose, dividend, split],
      this.#held * WIDTH,
    );
    if (++this.#held * WIDTH === this.#buffer.length) this.#flush();
  }

  /** Of rows with the same time, the one that came last is last. */
  *quotes(ticker: string): Iterable<Quote> {
    this.#flush();
    for (const [, { runs }] of [...(this.#buckets.get(ticker) ?? [])].sort(([a], [b]) => a - b)) {
      const quotes: Quote[] = [];
      for (let at = 0; at < runs.length; at += 2) {
        const [first = 0, rows = 0] = [runs[at], runs[at + 1]];
        readSync(this.#file, this.#buffer, 0, rows * ROW_BYTES, first * ROW_BYTES);
        for (let row = 0; row < rows; row++) quotes.push(quoteAt(this.#buffer, row));
      }
      yield* quotes.sort((a, b) => a.time - b.time);
    }
  }

  close(): void {
    closeSync(this.#file);
  }

  #bucketOf(ticker: string, period: number): Bucket {
    const periods = this.#buckets.get(ticker) ?? new Map<number, Bucket>();
    if (periods.size === 0) this.#buckets.set(ticker, periods);
    let bucket = periods.get(period);
    if (!bucket) {
      bucket = { held: undefined, runs: [] };
      periods.set(period, bucket);
    }
    return bucket;
  }

  #flush(): void {
    if (this.#held === 0) return;
    const grouped = new Float64Array(this.#held * WIDTH);
    let rows = 0;
    for (const bucket of this.#pending.splice(0)) {
      const { held = [] } = bucket;
      bucket.runs.push(this.#written + rows, held.length);
      bucket.held = undefined;
      for (const row of held)
        grouped.set(this.#buffer.subarray(row * WIDTH, (row + 1) * WIDTH), WIDTH * rows++);
    }
    writeFileSync(this.#file, grouped);
    this.#written += rows;
    this.#held = 0;
  }
}
