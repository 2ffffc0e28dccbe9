import { createHash, type Hash } from 'node:crypto';
import { appendFile, rm } from 'node:fs/promises';
import type { Cell } from '../base/csv.js';
import { openDuckDb } from '../formats/duckdb.js';
import type { Job } from './job.js';

/** Characters held back, so that a thousand symbols do not each open every month's file. */
const MAX_PENDING = 8_000_000;

const TYPES = new Map([
  ['symbol', 'varchar'],
  ['source', 'varchar'],
  ['date', 'date'],
  ['time', 'timestamptz'],
  ['simulated', 'boolean'],
]);

/** Cells of a row group, which DuckDB holds in memory. */
const GROUP_CELLS = 1_000_000;

type Batches = AsyncIterable<readonly [path: string, rows: readonly (readonly Cell[])[]]>;

interface Spool {
  readonly file: string;
  readonly hash: Hash;
  pending: string[];
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** Sorts rows into their files by way of the disk, and encodes only the files whose rows have changed. */
export async function writeParquet(job: Job, columns: readonly string[], batches: Batches): Promise<void> {
  const { draft, signal } = job;
  const types = columns.map((name) => `${literal(name)}: '${TYPES.get(name) ?? 'double'}'`).join(', ');
  const spools = await spoolRows(job, types, batches);
  const { connection, close } = await openDuckDb(draft.scratch());
  try {
    for (const [path, spool] of [...spools].sort(([a], [b]) => (a < b ? -1 : 1))) {
      signal.throwIfAborted();
      const encode = async (file: string): Promise<void> => {
        // The folder's name is the user's, and must be taken neither for a pattern nor for a partition.
        const exactly = literal(spool.file.replace(/[*?[]/g, '[$&]'));
        await connection.run(`
          copy (from read_csv(${exactly}, columns = {${types}}, auto_detect = false, header = false, delim = ',',
            quote = '"', escape = '\\', nullstr = 'null', allow_quoted_nulls = false, hive_partitioning = false,
            buffer_size = 4000000))
          to ${literal(file)} (format parquet, compression zstd, row_group_size ${Math.ceil(GROUP_CELLS / columns.length)})`);
      };
      await draft.add(path, encode, spool.hash.digest('hex'));
      await rm(spool.file);
    }
  } finally {
    close();
  }
}

async function spoolRows(
  { draft, signal }: Job,
  schema: string,
  batches: Batches,
): Promise<Map<string, Spool>> {
  const spools = new Map<string, Spool>();
  let held = 0;
  async function flush(): Promise<void> {
    for (const spool of spools.values()) {
      if (spool.pending.length > 0) await appendFile(spool.file, spool.pending.join(''));
      spool.pending = [];
    }
    held = 0;
  }
  for await (const [path, rows] of batches) {
    signal.throwIfAborted();
    const spool = spools.get(path) ?? {
      file: draft.scratch(),
      hash: createHash('sha256').update(schema),
      pending: [],
    };
    spools.set(path, spool);
    // JSON without its brackets is CSV that keeps every double exact, and a null apart from any text.
    const text = rows.map((cells) => `${JSON.stringify(cells).slice(1, -1)}\n`).join('');
    spool.hash.update(text);
    spool.pending.push(text);
    held += text.length;
    if (held > MAX_PENDING) await flush();
  }
  await flush();
  return spools;
}
