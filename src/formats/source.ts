import { createReadStream } from 'node:fs';
import { UsageError } from '../base/errors.js';
import { FileError } from './file-error.js';

export type Bytes = AsyncIterable<Buffer>;

export const MEGABYTE = 2 ** 20;

const UNREADABLE: Record<string, string> = {
  ENOENT: 'There is no such file. Check the path.',
  ENOTDIR: 'There is no such file. Check the path.',
  EISDIR: 'This is a folder. Name a file in it.',
  EACCES: 'You may not read this file. Check its permissions.',
};

/** The system's complaint about a path, in words that name the fix. */
export function explained(error: unknown): unknown {
  const reason = UNREADABLE[(error as NodeJS.ErrnoException).code ?? ''];
  return reason ? new FileError(reason) : error;
}

export async function* bytesOf(path: string, maxMegabytes = Infinity): Bytes {
  let size = 0;
  try {
    for await (const chunk of createReadStream(path) as Bytes) {
      size += chunk.length;
      if (size > maxMegabytes * MEGABYTE) {
        throw new FileError(`It is over the limit of ${maxMegabytes} MB. Check that it is the right file.`);
      }
      yield chunk;
    }
  } catch (error) {
    throw explained(error);
  }
}

/** The first bytes, which tell the kind of file. */
export async function headOf(path: string): Promise<Buffer> {
  for await (const chunk of bytesOf(path)) return chunk;
  return Buffer.alloc(0);
}

/** Hands a file's bytes to `read`, and puts the path and line in front of what it finds wrong. */
export async function withFile<Result>(
  path: string,
  maxMegabytes: number,
  read: (bytes: Bytes) => Promise<Result>,
): Promise<Result> {
  try {
    return await read(bytesOf(path, maxMegabytes));
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    throw new UsageError(`${path}${error.line ? `, line ${error.line}` : ''}: ${error.message}`);
  }
}
