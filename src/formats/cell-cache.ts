import type { PlainLine } from './plain-line.js';

/** Past these it starts afresh, so that a column which never repeats takes no more memory. */
const MOST_ENTRIES = 2 ** 17;
const MOST_BYTES = 2 ** 23;
const FIRST_SLOTS = 256;

/** A cell ends a byte before the next one starts. */
export type Cells = Pick<PlainLine, 'bytes' | 'starts'>;

/** Remembers what some neighbouring cells mean by their bytes, so that a repeated date or ticker is read once. */
export class CellCache<Value, Line extends Cells = PlainLine> {
  /** A hash table of entries, counted from 1. It is never more than half full. */
  #slots = new Int32Array(FIRST_SLOTS);
  #bytes = new Uint8Array(FIRST_SLOTS);
  /** Where each entry's bytes begin, and then where the last one's end. */
  #starts = [0];
  #values: Value[] = [];
  /** The entry that was asked for last. */
  #last = -1;

  /** @param read Must depend on no cell but those from `firstCell` to `lastCell`. */
  constructor(
    private readonly firstCell: number,
    private readonly lastCell: number,
    private readonly read: (line: Line) => Value,
  ) {}

  get(line: Line): Value {
    const { bytes, starts } = line;
    const start = starts[this.firstCell] as number;
    const end = (starts[this.lastCell + 1] as number) - 1;
    if (this.#last >= 0 && this.#holds(this.#last, bytes, start, end))
      return this.#values[this.#last] as Value;
    // Tickers come in the same order each day, and dates for each ticker.
    if (this.#last + 1 < this.#values.length && this.#holds(this.#last + 1, bytes, start, end)) this.#last++;
    else {
      const entry = (this.#slots[this.#slotOf(bytes, start, end)] as number) - 1;
      this.#last = entry >= 0 ? entry : this.#add(bytes.subarray(start, end), this.read(line));
    }
    return this.#values[this.#last] as Value;
  }

  #holds(entry: number, bytes: Uint8Array, start: number, end: number): boolean {
    const own = this.#bytes;
    const shift = (this.#starts[entry] as number) - start;
    if (this.#starts[entry + 1] !== end + shift) return false;
    // Neighbours differ at their ends.
    for (let at = end - 1; at >= start; at--) if (own[at + shift] !== bytes[at]) return false;
    return true;
  }

  /** The slot that has these bytes, or else the free one for them. The hash is FNV-1a. */
  #slotOf(bytes: Uint8Array, start: number, end: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let hash = 0x811c9dc5 | 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const entry = (slots[slot] as number) - 1;
      if (entry < 0 || this.#holds(entry, bytes, start, end)) return slot;
    }
  }

  #add(key: Uint8Array, value: Value): number {
    if (this.#values.length === MOST_ENTRIES || (this.#starts.at(-1) ?? 0) > MOST_BYTES) {
      this.#slots.fill(0);
      this.#starts = [0];
      this.#values = [];
    }
    const start = this.#starts.at(-1) ?? 0;
    if (start + key.length > this.#bytes.length) {
      const larger = new Uint8Array(2 * (start + key.length));
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes.set(key, start);
    this.#starts.push(start + key.length);
    const count = this.#values.push(value);
    const isFull = 2 * count > this.#slots.length;
    if (isFull) this.#slots = new Int32Array(4 * this.#slots.length);
    for (let entry = isFull ? 0 : count - 1; entry < count; entry++)
      this.#slots[this.#slotOf(this.#bytes, this.#starts[entry] ?? 0, this.#starts[entry + 1] ?? 0)] =
        entry + 1;
    return count - 1;
  }
}
