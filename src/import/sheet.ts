import type { Row } from '../formats/delimited.js';
import type { LineTaker } from '../formats/plain-line.js';

/** What a file says of all its rows. */
export interface Facts {
  readonly symbols: Set<string>;
  zone?: string;
  isAdjusted?: boolean;
}

/** A file of any format, as rows of text. */
export interface Sheet {
  readonly format: string;
  /** What a row's `line` counts. */
  readonly unit: 'line' | 'row';
  readonly header: readonly string[] | undefined;
  readonly rows: AsyncIterable<Row>;
  /** Of text: lets `taker` have the plain lines of data first, so that only the others come as rows. */
  readonly offerLines?: (taker: LineTaker) => void;
  /** Titles, comments and footers. Like the facts, complete once the rows have been read. */
  readonly skipped: readonly Row[];
  readonly facts: Facts;
}

export function noFacts(): Facts {
  return { symbols: new Set() };
}

/** The first rows, and then all of them from the start. */
export async function peek<Item>(
  items: AsyncIterable<Item>,
  size: number,
): Promise<{ first: Item[]; all: AsyncIterable<Item> }> {
  const source = items[Symbol.asyncIterator]();
  const first: Item[] = [];
  while (first.length < size) {
    const { done, value } = await source.next();
    if (done) break;
    first.push(value);
  }
  async function* all(): AsyncIterable<Item> {
    try {
      yield* first;
      yield* { [Symbol.asyncIterator]: () => source };
    } finally {
      await source.return?.();
    }
  }
  return { first, all: all() };
}
