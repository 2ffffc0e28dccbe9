import { BarBuffer } from './bar-buffer.js';
import type { Bars } from './bar-columns.js';

/** Bars of one root's contracts, each with its contract's key. */
export class ContractBars {
  readonly bars: BarBuffer;
  readonly keys: number[] = [];

  constructor(isIntraday: boolean) {
    this.bars = new BarBuffer(isIntraday);
  }

  get length(): number {
    return this.keys.length;
  }

  add(key: number, from: Bars, row: number): number {
    this.keys.push(key);
    return this.bars.addRow(from, row);
  }

  clear(): void {
    this.keys.length = 0;
    this.bars.length = 0;
  }

  /** The end of the rows from `start` on that are of one contract and session. */
  endOfContract(start: number): number {
    const { keys, bars } = this;
    let row = start + 1;
    while (keys[row] === keys[start] && bars.day[row] === bars.day[start]) row++;
    return row;
  }
}

/** Some rows of a buffer that are of one root and session, by contract and then by time. */
export interface RootSession {
  readonly root: string;
  /** Since 1970. */
  readonly day: number;
  readonly rows: readonly number[];
  /** Of each row's contract. */
  readonly keys: readonly number[];
}
