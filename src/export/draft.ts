import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { UsageError } from '../base/errors.js';
import type { Destination } from './destination.js';
import { type ExportedFile, type Manifest, readManifest } from './manifest.js';
import type { ExportKind } from './options.js';
import { finishSwap, recordSwap } from './swap.js';

export interface FileCounts {
  readonly written: number;
  readonly unchanged: number;
  readonly removed: number;
}

const READ_BYTES = 1 << 20;

async function sha256Of(path: string): Promise<string> {
  const hash = createHash('sha256');
  const handle = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min((await handle.stat()).size + 1, READ_BYTES));
    for (let read = await handle.read(buffer); read.bytesRead > 0; read = await handle.read(buffer))
      hash.update(buffer.subarray(0, read.bytesRead));
  } finally {
    await handle.close();
  }
  return hash.digest('hex');
}

/** Fails only once all have ended, so that nothing still writes to a draft that is being cleared. */
export async function allFinished(writes: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(writes);
  await Promise.all(writes);
}

/** The next version of an export. Nothing that a reader sees changes until it is published. */
export class Draft {
  /** In the order in which they were begun, which may not be that in which they were finished. */
  readonly #files = new Map<string, ExportedFile | undefined>();
  readonly #moves: { draft: string; path: string }[] = [];
  #scratches = 0;

  private constructor(
    private readonly destination: Destination,
    /** The last version's files that are still there. No other file is ever replaced or removed. */
    private readonly lastFiles: ReadonlyMap<string, ExportedFile>,
  ) {}

  static async begin(
    destination: Destination,
    simulated: boolean,
    kind: ExportKind = 'bars',
  ): Promise<Draft> {
    finishSwap(destination);
    const last = existsSync(destination.manifest) ? await readManifest(destination.manifest) : undefined;
    if (last && simulated && !last.simulated)
      throw new UsageError(
        `${destination.manifest} is of real data, which the sandbox will not replace. Choose another "out".`,
      );
    const lastKind = last ? (last.options.kind ?? 'bars') : kind;
    if (lastKind !== kind)
      throw new UsageError(
        `${destination.manifest} is of ${lastKind}, which ${kind} would replace. Choose another "out".`,
      );
    const existing = last?.files.filter(({ path }) => existsSync(join(destination.root, path))) ?? [];
    for (const { path, sha256 } of existing) {
      if ((await sha256Of(join(destination.root, path))) === sha256) continue;
      throw new UsageError(
        `${join(destination.root, path)} has been changed since it was exported, so it is left alone. Move or delete it, and export again.`,
      );
    }
    mkdirSync(destination.staging);
    return new Draft(destination, new Map(existing.map((file) => [file.path, file])));
  }

  get files(): ExportedFile[] {
    return [...this.#files.values()].filter((file) => file !== undefined);
  }

  /** A path to work in, which is gone afterwards. With no extension, so that no reader's pattern matches it. */
  scratch(): string {
    return join(this.destination.staging, String(this.#scratches++));
  }

  /** `write` fills the file that it is given. It is not called if the last version has `content` as its `contentSha256`. */
  async add(
    path: string,
    write: (file: string) => Promise<void>,
    content?: string | Promise<string>,
  ): Promise<void> {
    this.#files.set(path, undefined);
    const contentSha256 = await content;
    const last = this.lastFiles.get(path);
    if (last && contentSha256 && last.contentSha256 === contentSha256) {
      this.#files.set(path, last);
      return;
    }
    this.#requireFree(path);
    const file = this.scratch();
    await write(file);
    const sha256 = await sha256Of(file);
    this.#files.set(path, { path, bytes: lstatSync(file).size, sha256, contentSha256 });
    if (sha256 === last?.sha256) return;
    const handle = await open(file, 'r+');
    await handle.sync().finally(() => handle.close());
    this.#moves.push({ draft: basename(file), path });
  }

  /** For small files, whose cost is the wait for the disk. They wait together. */
  async addAll(files: readonly { path: string; content: Uint8Array }[]): Promise<void> {
    const changed = files.filter(({ path, content }) => {
      this.#requireFree(path);
      const sha256 = createHash('sha256').update(content).digest('hex');
      this.#files.set(path, { path, bytes: content.length, sha256 });
      return sha256 !== this.lastFiles.get(path)?.sha256;
    });
    await allFinished(
      changed.map(({ path, content }) => {
        const file = this.scratch();
        this.#moves.push({ draft: basename(file), path });
        return writeFile(file, content, { flush: true });
      }),
    );
  }

  publish(manifest: Manifest): FileCounts {
    const moves = this.#moves;
    for (const { path } of moves) this.#requireFree(path);
    const kept = new Set(this.files.map(({ path }) => path));
    const stale = [...this.lastFiles.keys()].filter((path) => !kept.has(path));
    recordSwap(this.destination, { moves, stale }, manifest);
    finishSwap(this.destination);
    return { written: moves.length, unchanged: kept.size - moves.length, removed: stale.length };
  }

  /** Drops whatever was not published. */
  close(): void {
    finishSwap(this.destination);
  }

  #requireFree(path: string): void {
    const target = join(this.destination.root, path);
    if (!this.lastFiles.has(path) && lstatSync(target, { throwIfNoEntry: false }))
      throw new UsageError(
        `${target} is in the way, and no manifest lists it as exported. Move it, or choose another "out".`,
      );
  }
}
