import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import type { Batch, TableColumn } from '../formats/columns.js';
import { TableSpool } from '../formats/table-spool.js';
import { allFinished } from './draft.js';
import type { Writing } from './job.js';
import { jsonDigest } from './json-digest.js';

/** Each has a DuckDB of its own, and a thread of Node's four. A third makes up for their waits for rows. */
const MOST_WRITERS = 3;

/** Sorts rows into their files by way of the disk, and encodes only the files whose rows have changed. */
export class ParquetFiles {
  readonly #spools = new Map<string, TableSpool>();

  constructor(
    private readonly job: Writing,
    private readonly columns: readonly TableColumn[],
  ) {}

  /** Adds a batch's rows from `start` up to `end` to the file at `path`. */
  add(path: string, batch: Batch, start = 0, end = batch.length): void {
    let spool = this.#spools.get(path);
    if (!spool) {
      spool = new TableSpool(this.job.draft.scratch(), this.columns);
      this.#spools.set(path, spool);
    }
    spool.add(batch, start, end);
  }

  /** The files so far, which can then take no more rows. */
  async addToDraft(): Promise<void> {
    const spools = [...this.#spools].sort(([a], [b]) => (a < b ? -1 : 1));
    this.#spools.clear();
    const writers = Math.min(MOST_WRITERS, availableParallelism() + 1, spools.length);
    await allFinished(Array.from({ length: writers }, () => this.#encode(spools)));
  }

  /** Takes from `waiting` until none is left. After a failure, nor do the other writers. */
  async #encode(waiting: [string, TableSpool][]): Promise<void> {
    const { draft, signal, contentVersion } = this.job;
    const { ParquetWriter } = await import('../formats/write-parquet.js');
    const writer = await ParquetWriter.open(draft.scratch());
    try {
      for (let next = waiting.shift(); next; next = waiting.shift()) {
        signal.throwIfAborted();
        const [path, spool] = next;
        const digest = spool.finish();
        const contentSha256 = contentVersion === 1 ? jsonDigest(spool, signal) : digest;
        await draft.add(path, (file) => writer.write(spool, file, signal), contentSha256);
        await rm(spool.file);
      }
    } finally {
      waiting.length = 0;
      writer.close();
    }
  }
}
