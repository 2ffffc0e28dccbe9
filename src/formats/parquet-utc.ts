// DuckDB has no type for nanoseconds in UTC, and writes them as local times. One flag in the footer says otherwise.

import { open } from 'node:fs/promises';

/** The footer's length, and `PAR1`. */
const TAIL_BYTES = 8;
/** In Thrift's compact protocol, what follows a column's name: logicalType TIMESTAMP, not adjusted to UTC, NANOS. */
const LOCAL_NANOS = Uint8Array.of(0x6c, 0x8c, 0x12, 0x1c, 0x3c);
const FLAG_AT = 2;
const TRUE = Uint8Array.of(0x11);

/** Marks those columns of a Parquet file as UTC. */
export async function markAsUtc(file: string, names: readonly string[]): Promise<void> {
  if (names.length === 0) return;
  const handle = await open(file, 'r+');
  try {
    const read = async (at: number, length: number): Promise<Buffer> =>
      (await handle.read(Buffer.alloc(length), 0, length, at)).buffer;
    const end = (await handle.stat()).size - TAIL_BYTES;
    const start = end - (await read(end, TAIL_BYTES)).readUInt32LE();
    const footer = await read(start, end - start);
    for (const name of names) {
      const lead = Buffer.from([Buffer.byteLength(name), ...Buffer.from(name)]);
      const found = footer.indexOf(Buffer.concat([lead, LOCAL_NANOS]));
      if (found < 0)
        throw new Error(`This DuckDB writes the column ${name} in a way that Barkeep does not know.`);
      await handle.write(TRUE, 0, 1, start + found + lead.length + FLAG_AT);
    }
  } finally {
    await handle.close();
  }
}
