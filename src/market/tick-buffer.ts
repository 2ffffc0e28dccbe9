import type { TickKind } from './dataset.js';
import type { IsoDate } from './dates.js';
import { FIELD_TYPES, TICK_FIELDS, type TickColumns, type TickField, type Ticks } from './ticks.js';

const ALL_FIELDS = Object.keys(FIELD_TYPES) as TickField[];
const UNUSED = new Float64Array(0);
/** With up to 15 digits and no zero in front, a number gives the same text back. */
const PLAIN_ID = /^(?:0|[1-9]\d{0,14})$/;
/** How far back a repeat is looked for, among the ticks of one nanosecond. */
const MOST_TIES = 256;

function newColumns(kind: TickKind, capacity: number): TickColumns {
  const columns = ALL_FIELDS.map((field) => [
    field,
    TICK_FIELDS[kind].includes(field) ? new Float64Array(capacity) : UNUSED,
  ]);
  return Object.fromEntries(columns);
}

/** Ticks that are being gathered. */
export class TickBuffer implements Ticks {
  length = 0;
  columns: TickColumns;
  readonly labels: string[] = [];
  readonly #codes = new Map<string, number>();

  constructor(
    readonly kind: TickKind,
    readonly session: IsoDate,
    capacity = 64,
  ) {
    this.columns = newColumns(kind, capacity);
  }

  /** Adds rows, whose every field the caller must set, and returns the first. It may replace `columns`. */
  extend(count = 1): number {
    const start = this.length;
    this.length += count;
    if (this.length > this.columns.time.length) {
      const before = this.columns;
      this.columns = newColumns(this.kind, Math.max(this.length, 2 * start));
      for (const field of TICK_FIELDS[this.kind]) this.columns[field].set(before[field]);
    }
    return start;
  }

  /** What a label's column holds for a text. */
  code(text: string): number {
    let code = this.#codes.get(text);
    if (code === undefined) {
      code = this.labels.push(text) - 1;
      this.#codes.set(text, code);
    }
    return code;
  }

  /** What the id's column holds for a text. */
  idCode(text: string): number {
    return PLAIN_ID.test(text) ? Number(text) : -1 - this.code(text);
  }

  /** Turns the codes of the rows from `start` on, which are positions in `labels`, into this buffer's own. */
  adoptLabels(labels: readonly string[], start: number): void {
    const own = new Int32Array(labels.length).fill(-1);
    for (const field of TICK_FIELDS[this.kind]) {
      const type = FIELD_TYPES[field];
      if (type === 'label') this.#recode(this.columns[field], start, labels, own, 0, 1);
      if (type === 'id') this.#recode(this.columns[field], start, labels, own, -1, -1);
    }
  }

  /** A cell stands for the label at `first + sign * cell`, unless that is negative or NaN. */
  #recode(
    column: Float64Array,
    start: number,
    labels: readonly string[],
    own: Int32Array,
    first: number,
    sign: number,
  ): void {
    for (let row = start, end = this.length; row < end; row++) {
      const position = first + sign * (column[row] ?? 0);
      if (!(position >= 0)) continue;
      const given = position | 0;
      if (own[given] === -1) own[given] = this.code(labels[given] ?? '');
      column[row] = first + sign * (own[given] ?? 0);
    }
  }

  /** Keeps its memory. */
  empty(): this {
    this.length = 0;
    this.labels.length = 0;
    this.#codes.clear();
    return this;
  }

  /** Adds the rows from `start` up to `end`. */
  append(ticks: Ticks, start = 0, end = ticks.length): this {
    const at = this.extend(end - start);
    for (const field of TICK_FIELDS[this.kind])
      this.columns[field].set(ticks.columns[field].subarray(start, end), at);
    this.adoptLabels(ticks.labels, at);
    return this;
  }

  /** Keeps the given rows, in the given order. */
  keep(rows: ArrayLike<number>): void {
    const kept = new Float64Array(rows.length);
    for (const field of TICK_FIELDS[this.kind]) {
      const column = this.columns[field];
      for (let each = 0; each < rows.length; each++) kept[each] = column[rows[each] ?? 0] ?? 0;
      column.set(kept);
    }
    this.length = rows.length;
  }

  /** Orders the ticks by time, then by sequence, then as they came, and drops those that came twice. */
  sort(): void {
    const { time, sequence } = this.columns;
    const compare = (a: number, b: number): number =>
      (time[a] ?? 0) - (time[b] ?? 0) || (sequence[a] ?? 0) - (sequence[b] ?? 0) || 0;
    let row = 1;
    while (row < this.length && compare(row - 1, row) < 0) row++;
    if (row >= this.length) return;

    const rows = Array.from({ length: this.length }, (_, each) => each).sort(compare);
    const repeats = this.#repeatRule();
    const kept = rows.filter((each, at) => {
      for (let before = at - 1; before >= Math.max(at - MOST_TIES, 0); before--) {
        if (compare(rows[before] ?? 0, each) !== 0) break;
        if (repeats(rows[before] ?? 0, each)) return false;
      }
      return true;
    });
    if (kept.length < this.length || kept.some((each, at) => each !== at)) this.keep(kept);
  }

  /**
   * Whether one row is another over again. Without a sequence number or an id, two ticks may well be alike. Then it
   * also takes the list to have gone back in time between them, as where a page overlaps the one before.
   */
  #repeatRule(): (a: number, b: number) => boolean {
    const { columns } = this;
    const { time, sequence, id } = columns;
    const stepsBack = new Int32Array(this.length);
    for (let row = 1; row < this.length; row++)
      stepsBack[row] = (stepsBack[row - 1] ?? 0) + Number((time[row] ?? 0) < (time[row - 1] ?? 0));
    return (a, b) =>
      (sequence[a] === sequence[b] ||
        (this.kind === 'trades' && id[a] === id[b]) ||
        stepsBack[a] !== stepsBack[b]) &&
      TICK_FIELDS[this.kind].every((field) => Object.is(columns[field][a], columns[field][b]));
  }
}
