import { pipeline } from 'node:stream';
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

/** With room for a few chunks, the next are unpacked on another thread while this one is read. */
const UNPACKING = { chunkSize: CHUNK_BYTES, readableHighWaterMark: 4 * CHUNK_BYTES };

/** In parts that each end with a line. A gzipped file's checksum fails only after the last of them. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const [first, last] = [chunk.indexOf(NEWLINE) + 1, chunk.lastIndexOf(NEWLINE) + 1];
    if (first > 0) yield Buffer.concat([rest, chunk.subarray(0, first)]);
    if (last > first) yield chunk.subarray(first, last);
    rest = first > 0 ? chunk.subarray(last) : Buffer.concat([rest, chunk]);
    if (rest.length > LONGEST_LINE) throw new Error(`a line has over ${LONGEST_LINE} characters`);
  }
  if (rest.length > 0) yield Buffer.concat([rest, NEWLINE]);
}

/** The content of a gzipped file whose rows are all to be held in memory. */
export async function* linesOf(gzipped: Buffer): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const lines of wholeLines(createGunzip(UNPACKING).end(gzipped))) {
    size += lines.length;
    if (size > MAX_UNPACKED_MB * 2 ** 20) throw new Error(`it unpacks to over ${MAX_UNPACKED_MB} MB`);
    yield lines;
  }
}

/** Each piece is a turn of the event loop for the unpacking thread, so it is given few and large ones. */
async function* inLargePieces(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let [held, size] = [[] as Uint8Array[], 0];
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < CHUNK_BYTES) continue;
    yield Buffer.concat(held);
    [held, size] = [[], 0];
  }
  yield Buffer.concat(held);
}

/** The content of a gzipped file of any size, as it arrives. */
export function streamedLines(gzipped: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  // An error destroys the last stream, and so reaches whoever reads the lines.
  return wholeLines(pipeline(inLargePieces(gzipped), createGunzip(UNPACKING), () => undefined));
}
