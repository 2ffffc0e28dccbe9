// One batch's columns serve the next. New memory is slow to touch, and old memory lingers until it is collected.

import { BarBuffer } from '../../market/bar-buffer.js';

const KEPT_MS = 3000;

let spare: BarBuffer | undefined;
let expiry: NodeJS.Timeout | undefined;

/** Gives an empty buffer the memory of the last batch, if that has just ended. */
export function useSpareMemory(empty: BarBuffer): void {
  if (spare) empty.takeMemory(spare);
  spare = undefined;
}

/** Leaves the buffer empty. */
export function giveUpMemory(used: BarBuffer): void {
  if (used.day.length < (spare?.day.length ?? 0)) return;
  spare = new BarBuffer(used.isIntraday);
  spare.takeMemory(used);
  clearTimeout(expiry);
  expiry = setTimeout(() => {
    spare = undefined;
  }, KEPT_MS).unref();
}
