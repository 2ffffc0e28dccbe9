import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { crc32, createGunzip } from 'node:zlib';
import type { Entry } from 'yauzl';
import { messageOf } from '../base/errors.js';
import { formatNumber } from '../base/words.js';
import { FileError } from '../formats/file-error.js';
import { type Bytes, headOf, MEGABYTE } from '../formats/source.js';
import type { Limits } from './limits.js';

export interface LocalFile {
  /** What to call it in messages. */
  readonly label: string;
  /** Its own name, which may hold a symbol. */
  readonly name: string;
  readonly path: string;
  /** Whether it is all that the user asked to import. */
  readonly isAlone: boolean;
}

export interface Workspace {
  /** For temporary files. */
  readonly folder: string;
  readonly limits: Limits;
  readonly signal: AbortSignal;
}

const GZIP = '1f8b';
const ZIP = '504b0304';

/** Hidden files, and the documents that come with data. */
export function isNotData(path: string): boolean {
  return /(^|[/\\])(\.[^./\\]|__MACOSX|_SUCCESS$|(readme|licen[cs]e|manifest)(\.\w+)?$)|[._]manifest\.json$|\.(md|pdf|html?|png|jpe?g|py|ipynb)$/i.test(
    path,
  );
}

function damaged(error: unknown): unknown {
  if (error instanceof FileError || (error as Error).name === 'AbortError' || 'syscall' in (error as Error))
    return error;
  return new FileError(
    `The archive cannot be unpacked (${messageOf(error)}). Get it again, or unpack it yourself.`,
  );
}

/** Unpacks one input, whose archives share an allowance so that nesting multiplies nothing. */
class Unpacker {
  #unpacked = 0;
  readonly #allowed: number;

  constructor(
    size: number,
    private readonly workspace: Workspace,
  ) {
    const { expansion, smallArchiveMegabytes, unpackedMegabytes } = workspace.limits;
    this.#allowed = Math.min(
      Math.max(size * expansion, smallArchiveMegabytes * MEGABYTE),
      unpackedMegabytes * MEGABYTE,
    );
  }

  async *files(file: LocalFile, depth: number): AsyncIterable<LocalFile> {
    const magic = (await headOf(file.path)).toString('hex', 0, 4);
    if (magic !== ZIP && !magic.startsWith(GZIP)) return yield file;
    const { archiveDepth } = this.workspace.limits;
    if (depth === archiveDepth)
      throw new FileError(
        `Its archives are nested over the limit of ${archiveDepth} deep. Unpack it yourself.`,
      );
    for await (const inner of magic === ZIP ? this.#unzip(file) : this.#gunzip(file)) {
      yield* this.files(inner, depth + 1);
      await rm(inner.path);
    }
  }

  async *#gunzip(file: LocalFile): AsyncIterable<LocalFile> {
    const gunzip = createGunzip({ chunkSize: MEGABYTE });
    // An error in the source reaches the reader through the decompressor.
    pipeline(createReadStream(file.path), gunzip).catch(() => undefined);
    yield { ...file, name: file.name.replace(/\.gz(ip)?$/i, ''), path: await this.#save(gunzip) };
  }

  async *#unzip(file: LocalFile): AsyncIterable<LocalFile> {
    const { openPromise } = await import('yauzl');
    const { archiveEntries } = this.workspace.limits;
    try {
      const zip = await openPromise(file.path, { autoClose: false });
      try {
        if (zip.entryCount > archiveEntries)
          throw new FileError(
            `It is over the limit of ${formatNumber(archiveEntries)} files. Unpack it yourself.`,
          );
        const entries: Entry[] = [];
        for await (const entry of zip.eachEntry()) {
          if (entry.fileName === '[Content_Types].xml')
            throw new FileError('This is a spreadsheet. Save it as CSV.');
          if (!entry.fileName.endsWith('/') && !isNotData(entry.fileName)) entries.push(entry);
        }
        if (entries.length === 0)
          throw new FileError('The archive has no data files. Check that it is the right one.');
        this.#requireRoom(entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0));
        for (const entry of entries) {
          yield {
            label: `${file.label}/${entry.fileName}`,
            name: basename(entry.fileName),
            path: await this.#save(await zip.openReadStreamPromise(entry), entry.crc32),
            isAlone: file.isAlone && entries.length === 1,
          };
        }
      } finally {
        zip.close();
      }
    } catch (error) {
      throw damaged(error);
    }
  }

  #requireRoom(bytes: number): void {
    if (this.#unpacked + bytes <= this.#allowed) return;
    const limit = `${formatNumber(Math.round(this.#allowed / MEGABYTE))} MB`;
    throw new FileError(
      `It expands past ${limit}, the limit for an archive of its size. If you trust it, unpack it yourself.`,
    );
  }

  /** @param checksum A zip entry's, which the zip reader leaves unchecked. */
  async #save(bytes: Bytes, checksum?: number): Promise<string> {
    const path = join(this.workspace.folder, randomUUID());
    await pipeline(this.#checked(bytes, checksum), createWriteStream(path), {
      signal: this.workspace.signal,
    }).catch((error) => {
      throw damaged(error);
    });
    return path;
  }

  async *#checked(bytes: Bytes, checksum: number | undefined): Bytes {
    let sum = 0;
    for await (const chunk of bytes) {
      this.#requireRoom(chunk.length);
      this.#unpacked += chunk.length;
      if (checksum !== undefined) sum = crc32(chunk, sum);
      yield chunk;
    }
    if (checksum !== undefined && sum !== checksum) throw new Error('a checksum is wrong');
  }
}

/** The file itself, or else each file within it. An unpacked one lasts until the next is asked for. */
export async function* unpacked(file: LocalFile, workspace: Workspace): AsyncIterable<LocalFile> {
  yield* new Unpacker((await stat(file.path)).size, workspace).files(file, 0);
}
