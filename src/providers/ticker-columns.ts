import type { RawBar } from '../market/bar.js';
import type { BarBuffer } from '../market/bar-buffer.js';
import { barAt } from '../market/bar-columns.js';
import type { BarReply } from './provider.js';

/** The rows of a whole market, read straight into columns. Every value is a number, but none has been checked. */
export class TickerColumns {
  /** Of each run of rows that share one. A ticker may have several runs. */
  readonly tickers: string[] = [];
  /** The first row of each run. */
  readonly starts: number[] = [];

  /** @param bars Any rows that it has before the first run are not the reply's. */
  constructor(readonly bars: BarBuffer) {}

  /** The rows that are added from now on are this ticker's. */
  begin(ticker: string): void {
    if (this.tickers[this.tickers.length - 1] === ticker) return;
    this.tickers.push(ticker);
    this.starts.push(this.bars.length);
  }

  rowAt(row: number): RawBar {
    return { ...barAt(this.bars, row), vwap: this.bars.vwap[row], trades: this.bars.trades[row] };
  }

  endOf(run: number): number {
    return this.starts[run + 1] ?? this.bars.length;
  }
}

/** All of a reply's rows as objects, for the few who want them so. */
export function* rowsIn({ bars, columns = [] }: BarReply): Generator<[ticker: string, row: RawBar]> {
  for (const part of columns) {
    for (const [run, ticker] of part.tickers.entries())
      for (let row = part.starts[run] ?? 0; row < part.endOf(run); row++) yield [ticker, part.rowAt(row)];
  }
  for (const [ticker, rows] of bars) for (const row of rows) yield [ticker, row];
}
