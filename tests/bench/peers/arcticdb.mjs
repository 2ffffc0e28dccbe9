import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const run = promisify(execFile);
const PACKAGES = ['arcticdb==6.28.*', 'duckdb==1.5.*', 'pyarrow', 'tqdm'];
const SCRIPT = fileURLToPath(new URL('arcticdb_read.py', import.meta.url));

/** A call for each symbol, or one for all. */
export const CALLS = ['read', 'read_batch'];
export const FIELDS = ['open', 'high', 'low', 'close', 'volume'];

/** A Python with ArcticDB, DuckDB and what Barkeep's client needs. */
export async function pythonIn(folder) {
  if (process.env.BARKEEP_PEERS_PYTHON) return process.env.BARKEEP_PEERS_PYTHON;
  const venv = join(folder, 'venv');
  console.error('Installing ArcticDB...');
  await run('python3', ['-m', 'venv', venv]);
  await run(join(venv, 'bin/python'), ['-m', 'pip', 'install', '--quiet', ...PACKAGES]);
  return join(venv, 'bin/python');
}

function* encoded(histories) {
  for (const [symbol, bars] of histories) {
    yield `${JSON.stringify([symbol, bars.length])}\n`;
    for (const name of ['day', ...FIELDS]) yield new Uint8Array(bars[name].slice(0, bars.length).buffer);
  }
}

/**
 * Stores each `[symbol, bars]` as an ArcticDB symbol. Gives a function that reads them all into one frame in a
 * new process, by one of the `CALLS` or as a `matrix`. It tells the seconds that the read alone took, the count of bars and the
 * sum of each field.
 */
export async function arcticdb(histories, folder, python) {
  const env = { PATH: process.env.PATH, HOME: folder };
  const script = (command) => run(python, [SCRIPT, command, join(folder, 'arcticdb')], { env });
  const loading = script('load');
  await Promise.all([loading, pipeline(encoded(histories), loading.child.stdin)]);
  return async (call) => JSON.parse((await script(call)).stdout);
}
