// A backup is a signature, a row of sections and the SHA-256 of both. A section is one gzip stream, cut into
// frames that each start with their length, and an empty frame ends it.
import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { constants, createGunzip, createGzip } from 'node:zlib';
import { messageOf, UsageError } from '../../base/errors.js';

const SIGNATURE = Buffer.from('barkeep backup 1\n');
const LENGTH_BYTES = 4;
const DIGEST_BYTES = 32;
const CHUNK_BYTES = 2 ** 18;

type WriteSection = (content: NodeJS.ReadableStream) => Promise<void>;

function frame(payload: Buffer): Buffer {
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(payload.length);
  return Buffer.concat([length, payload]);
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}

/** The file appears whole and synced, or not at all. Only its owner can read it: it holds the account. */
export async function writeBackupFile<Result>(
  path: string,
  signal: AbortSignal,
  fill: (section: WriteSection) => Promise<Result>,
): Promise<Result> {
  const draft = `${path}.${randomUUID()}.partial`;
  const file = await open(draft, 'wx', 0o600).catch((error) => {
    throw new UsageError(`Cannot write ${path}: ${messageOf(error)}. Name a folder that you can write to.`);
  });
  const hash = createHash('sha256');

  function append(bytes: Buffer): Promise<void> {
    hash.update(bytes);
    return file.appendFile(bytes);
  }

  async function appendFrames(chunks: AsyncIterable<Buffer>): Promise<void> {
    for await (const chunk of chunks) await append(frame(chunk));
    await append(frame(Buffer.alloc(0)));
  }

  try {
    await append(SIGNATURE);
    const result = await fill((content) =>
      pipeline(content, createGzip({ level: constants.Z_BEST_SPEED, chunkSize: CHUNK_BYTES }), appendFrames, {
        signal,
      }),
    );
    await file.appendFile(hash.digest());
    await file.sync();
    await rename(draft, path);
    await syncFolder(dirname(path));
    return result;
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

/** Reads the sections in order, from a file whose every byte has been checked. */
export class BackupReader {
  readonly #file: FileHandle;
  #position = SIGNATURE.length;

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  static async open(path: string): Promise<BackupReader> {
    const reader = new BackupReader(
      await open(path).catch((error) => {
        throw new UsageError(`Cannot read ${path}: ${messageOf(error)}. Check the path.`);
      }),
    );
    try {
      await reader.#verify(path);
      return reader;
    } catch (error) {
      await reader.close();
      throw error;
    }
  }

  readSection(into: Writable | ((content: AsyncIterable<Buffer>) => Promise<void>)): Promise<void> {
    return pipeline(this.#frames(), createGunzip({ chunkSize: CHUNK_BYTES }), into);
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #verify(path: string): Promise<void> {
    const stats = await this.#file.stat();
    if (!stats.isFile() || !SIGNATURE.equals(await this.#read(0, SIGNATURE.length)))
      throw new UsageError(`${path} is not a Barkeep backup. Name a file that "barkeep backup" wrote.`);
    const end = Math.max(0, stats.size - DIGEST_BYTES);
    const hash = createHash('sha256');
    for (let at = 0; at < end; at += CHUNK_BYTES)
      hash.update(await this.#read(at, Math.min(CHUNK_BYTES, end - at)));
    if (!hash.digest().equals(await this.#read(end, DIGEST_BYTES)))
      throw new UsageError(`${path} is damaged or cut short: its checksum is wrong. Use another copy.`);
  }

  async *#frames(): AsyncGenerator<Buffer> {
    for (;;) {
      const length = (await this.#read(this.#position, LENGTH_BYTES)).readUInt32BE();
      const start = this.#position + LENGTH_BYTES;
      this.#position = start + length;
      if (length === 0) return;
      yield await this.#read(start, length);
    }
  }

  async #read(position: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.#file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  }
}
