import { execFile } from 'node:child_process';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { groupedPath } from '../prepared-polygon.mjs';

const run = promisify(execFile);
const PACKAGES = ['dlt[postgres,parquet]==1.31.*', 'adbc-driver-postgresql'];
const SCRIPT = fileURLToPath(new URL('dlt_merge.py', import.meta.url));

async function install(venv) {
  console.error('Installing dlt...');
  await run('python3', ['-m', 'venv', venv]);
  await run(join(venv, 'bin/python'), ['-m', 'pip', 'install', '--quiet', ...PACKAGES]);
  return join(venv, 'bin/python');
}

export async function dlt(baseUrl, sessions, folder) {
  const python = process.env.BARKEEP_PEERS_PYTHON ?? (await install(join(folder, 'venv')));
  const days = sessions.map((session) => baseUrl + groupedPath(session));
  const env = { PATH: process.env.PATH, HOME: folder, RUNTIME__DLTHUB_TELEMETRY: 'false' };
  return async (_, url) => {
    const args = [
      SCRIPT,
      url.replace('postgres:', 'postgresql:'),
      await mkdtemp(join(folder, 'dlt-')),
      ...days,
    ];
    return Number((await run(python, args, { env })).stdout);
  };
}
