import { rm } from 'node:fs/promises';
import type { Batch, TableColumn } from '../formats/columns.js';
import { TableSpool } from '../formats/table-spool.js';
import type { Job } from './job.js';
import { jsonDigest } from './json-digest.js';

/** Sorts rows into their files by way of the disk, and encodes only the files whose rows have changed. */
export class ParquetFiles {
  readonly #spools = new Map<string, TableSpool>();

  constructor(
    private readonly job: Job,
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

  async addToDraft(): Promise<void> {
    const { draft, signal, contentVersion } = this.job;
    const { ParquetWriter } = await import('../formats/write-parquet.js');
    const writer = await ParquetWriter.open(draft.scratch());
    try {
      for (const [path, spool] of [...this.#spools].sort(([a], [b]) => (a < b ? -1 : 1))) {
        signal.throwIfAborted();
        const digest = spool.finish();
        const contentSha256 = contentVersion === 1 ? await jsonDigest(spool, signal) : digest;
        await draft.add(path, (file) => writer.write(spool, file), contentSha256);
        await rm(spool.file);
      }
    } finally {
      writer.close();
    }
  }
}
