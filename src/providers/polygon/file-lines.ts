import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 1024 * 1024;
/** A day of minutes unpacks to about a tenth of this. */
const MAX_UNPACKED_MB = 1024;
export const LONGEST_LINE = 4096;
const NEWLINE = Buffer.from('\n');

/** What a gzipped file says that it unpacks to. Only a hint: it is not checked until the end. */
export function unpackedSize(gzipped: Buffer): number {
  return gzipped.length < 4
    ? 0
    : Math.min(gzipped.readUInt32LE(gzipped.length - 4), MAX_UNPACKED_MB * 2 ** 20);
}

/** The content of a gzipped file, in parts that each end with a line. The checksum fails only after the last of them. */
export async function* linesOf(gzipped: Buffer): AsyncGenerator<Buffer> {
  // With room for a few chunks, the next are unpacked on another thread while this one is read.
  const options = { chunkSize: CHUNK_BYTES, readableHighWaterMark: 4 * CHUNK_BYTES };
  const chunks: AsyncIterable<Buffer> = createGunzip(options).end(gzipped);
  let rest: Buffer = Buffer.alloc(0);
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > MAX_UNPACKED_MB * 2 ** 20) throw new Error(`it unpacks to over ${MAX_UNPACKED_MB} MB`);
    const [first, last] = [chunk.indexOf(NEWLINE) + 1, chunk.lastIndexOf(NEWLINE) + 1];
    if (first > 0) yield Buffer.concat([rest, chunk.subarray(0, first)]);
    if (last > first) yield chunk.subarray(first, last);
    rest = first > 0 ? chunk.subarray(last) : Buffer.concat([rest, chunk]);
    if (rest.length > LONGEST_LINE) throw new Error(`a line has over ${LONGEST_LINE} characters`);
  }
  if (rest.length > 0) yield Buffer.concat([rest, NEWLINE]);
}
