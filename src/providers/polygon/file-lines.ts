import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 256 * 1024;
/** A day of minutes unpacks to about a tenth of this. */
const MAX_UNPACKED_MB = 1024;
const LONGEST_LINE = 4096;

/** The text of a gzipped file, in blocks of whole lines. The checksum fails only after the last of them. */
export async function* blocksOf(gzipped: Buffer): AsyncGenerator<string> {
  const chunks: AsyncIterable<string> = createGunzip({ chunkSize: CHUNK_BYTES })
    .end(gzipped)
    .setEncoding('utf8');
  let rest = '';
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > MAX_UNPACKED_MB * 2 ** 20) throw new Error(`it unpacks to over ${MAX_UNPACKED_MB} MB`);
    const text = rest + chunk;
    const end = text.lastIndexOf('\n') + 1;
    rest = text.slice(end);
    if (rest.length > LONGEST_LINE) throw new Error(`a line has over ${LONGEST_LINE} characters`);
    if (end > 0) yield text.slice(0, end);
  }
  if (rest) yield rest;
}

export function linesIn(block: string): string[] {
  return block.split(/\r?\n/).filter(Boolean);
}
