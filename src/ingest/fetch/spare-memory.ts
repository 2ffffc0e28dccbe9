// One batch's columns serve the next. New memory is slow to touch, and old memory lingers until it is collected.

import { BarBuffer } from '../../market/bar-buffer.js';

const KEPT_MS = 3000;

let spare: BarBuffer | undefined;
let expiry: NodeJS.Timeout | undefined;
/** Settles when the last batch in line for a turn has had it. */
let endOfLine: Promise<void> = Promise.resolve();

/** A batch's use of the spare memory. */
export class BorrowedMemory {
  #endTurn = (): void => undefined;
  readonly #givenBack = new Promise<void>((resolve) => {
    this.#endTurn = resolve;
  });
  #turn: Promise<void> | undefined;

  constructor(private readonly bars: BarBuffer) {}

  /** Takes the memory of the last batch, if that has just ended. */
  take(): void {
    if (!spare || this.bars.length > 0) return;
    this.bars.takeMemory(spare);
    spare = undefined;
  }

  /** For a batch so large that a process has room for only one: waits until any other has given its memory back. */
  async takeInTurn(): Promise<void> {
    if (!this.#turn) {
      this.#turn = endOfLine;
      endOfLine = endOfLine.then(() => this.#givenBack);
    }
    await this.#turn;
    this.take();
  }

  /** Leaves the buffer empty. It may be called more than once. */
  giveBack(): void {
    this.#endTurn();
    if (this.bars.day.length <= (spare?.day.length ?? 0)) return;
    spare = new BarBuffer(this.bars.isIntraday);
    spare.takeMemory(this.bars);
    clearTimeout(expiry);
    expiry = setTimeout(() => {
      spare = undefined;
    }, KEPT_MS).unref();
  }
}
